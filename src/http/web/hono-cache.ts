import { HttpCache } from '../http-cache.js';
import type { HttpCacheControls, HttpCacheOptions } from '../options.js';
import { answer } from './answer.js';
import { headOf, viewOf } from './convert.js';
import { executionOf, type HonoContext, restOfRoute } from './hono-context.js';

/** A Hono middleware that answers from its cache when it may. */
export interface HonoCache extends HttpCacheControls {
  /** Hono calls this. */
  (context: HonoContext, next: () => Promise<void>): Promise<void>;
}

/**
 * Puts an HTTP cache in front of the Hono handlers that come after it.
 *
 * @example
 * const cache = honoCache({ ttl: '30s' });
 * app.use('/products/*', cache);
 * await cache.purgeTag('products');
 *
 * @throws TypeError or RangeError for a bad option, naming it and the fix.
 */
export function honoCache(options: HttpCacheOptions = {}): HonoCache {
  const cache = new HttpCache(options, 'honoCache');

  const middleware = async (context: HonoContext, next: () => Promise<void>): Promise<void> => {
    const request = context.req.raw;
    const view = viewOf(request);
    if (!view || cache.forwarded.has(context)) return next();

    const inherited = new Headers(context.newResponse(null).headers);
    const response = await answer(cache, request, view, {
      handle: async (sent) => {
        cache.forwarded.add(context);
        context.req.raw = sent;
        try {
          await next();
        } finally {
          if (sent !== request) context.req.raw = request;
        }
        if (context.finalized && context.res) return context.res;
        // Hono's stand-in is an empty 200, which must not be taken for the page.
        throw new Error('The handler behind honoCache returned no response.');
      },
      refresh: restOfRoute(context, middleware, inherited, cache.forwarded),
      headOf,
      inherited,
      waitUntil: (work) => executionOf(context)?.waitUntil(work),
    });
    // Hono would otherwise copy the headers of the response that this one replaces.
    context.res = undefined;
    context.res = response;
  };
  return Object.assign(middleware, cache.controls);
}
