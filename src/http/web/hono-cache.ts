import { HttpCache } from '../http-cache.js';
import type { HttpCacheControls, HttpCacheOptions } from '../options.js';
import { answer, changeRequest } from './answer.js';
import { retain } from './bodies.js';
import { viewOf } from './convert.js';
import { executionOf, type HonoContext, restOfRoute } from './hono-context.js';
import {
  headIn,
  readContext,
  responseFor,
  withLateMarks,
  withNodeHeaders,
} from './hono-messages.js';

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
    const view = viewOf(request, context.req);
    if (!view || cache.forwarded.has(context)) return next();
    const front = new Headers(context.newResponse(null).headers);
    readContext(view, context, front);
    const rest = restOfRoute(context, middleware, front, cache.forwarded);
    /** During a background refresh, the headers that the stale response started with. */
    let stale: Headers | undefined;
    let startRefresh: (() => void) | undefined;

    const response = await answer(cache, request, view, {
      async handle(changes) {
        cache.forwarded.add(context);
        const sent = changeRequest(request, changes);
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
      refresh:
        rest &&
        (async (changes) => {
          await new Promise<void>((resolve) => {
            startRefresh = resolve;
          });
          return rest(changeRequest(request, changes));
        }),
      headOf: (received) => headIn(context, received, stale),
      finalHead: (head) =>
        withNodeHeaders(stale ? withLateMarks(head, context, stale) : head, context),
      fromReply: (reply) => responseFor(reply, front),
      rebuild(received, headers, recorded) {
        const { status, statusText, body } = received;
        // A server reads or cancels each body, and middleware in front may drop this response.
        retain(body, received);
        return new Response(recorded ?? body, {
          status,
          statusText,
          headers: new Headers(headers),
        });
      },
      waitUntil: (work) => executionOf(context)?.waitUntil(work),
    });
    // Hono would otherwise copy the headers of the response that this one replaces.
    context.res = undefined;
    context.res = response;
    stale = startRefresh && new Headers(response.headers);
    startRefresh?.();
  };
  return Object.assign(middleware, cache.controls);
}
