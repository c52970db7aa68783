import { checkFunction, isReference } from '../../support/checks.js';
import { mustBe } from '../../support/wording.js';
import { HttpCache } from '../http-cache.js';
import type { OriginHead } from '../messages.js';
import type { HttpCacheControls, HttpCacheOptions } from '../options.js';
import { isConditional } from '../rules/validators.js';
import { answer } from './answer.js';
import { headOf, viewOf } from './convert.js';

const REDIRECTS = new Set([301, 302, 303, 307, 308]);

/** A `fetch` that answers from its cache when it may. */
export interface CachedFetch extends HttpCacheControls {
  /** Takes the same arguments as `fetch`, and obeys the `cache` among them. */
  (input: string | URL | Request, init?: RequestInit): Promise<Response>;
}

/**
 * Puts an HTTP cache in front of `fetch`, or of any function from a `Request` to a `Response`.
 *
 * @example
 * const get = cachedFetch(fetch, { mode: 'private' });
 * const response = await get('https://example.com/rates');
 * response.headers.get('cache-status'); // 'cortado; fwd=uri-miss; stored', then 'cortado; hit; …'
 *
 * @throws TypeError or RangeError for a bad option, naming it and the fix.
 */
export function cachedFetch(
  fetchLike: (request: Request) => Response | PromiseLike<Response>,
  options: HttpCacheOptions = {},
): CachedFetch {
  checkFunction(fetchLike, 'The first argument of cachedFetch');
  const cache = new HttpCache(options, 'cachedFetch');

  const send = async (request: Request): Promise<Response> => {
    const response = await fetchLike(request);
    if (isReference(response) && typeof response.headers?.getSetCookie === 'function') {
      return response;
    }
    throw new TypeError(mustBe('The result of the cached function', 'a Response', response));
  };

  const cached = async (input: string | URL | Request, init?: RequestInit): Promise<Response> => {
    const request = input instanceof Request && !init ? input : new Request(input, init);
    request.signal.throwIfAborted();
    const view = viewOf(request);
    // Only `fetch` itself checks a body against `integrity`.
    if (!view || (request.integrity && request.method === 'GET')) return send(request);

    let source: Pick<Response, 'url' | 'redirected'> = { url: view.url, redirected: false };
    const sendOn = (sent: Request) => send(sent === request ? sent : asValidation(sent));
    const response = await answer(cache, request, view, {
      handle: async (sent) => {
        const received = await sendOn(sent);
        if (received.redirected) source = received;
        return received;
      },
      refresh: sendOn,
      headOf: (received) => headFor(request, received),
    });
    // The constructor cannot set these.
    return Object.defineProperties(response, {
      url: { value: source.url, configurable: true },
      redirected: { value: source.redirected, configurable: true },
    });
  };
  return Object.assign(cached, cache.controls);
}

/** Left to itself `fetch` adds `no-cache` to a conditional request, and many servers then send all. */
function asValidation(request: Request): Request {
  const { headers } = request;
  const isValidation = isConditional({ field: (name) => headers.get(name) ?? undefined });
  if (isValidation && !headers.has('cache-control')) headers.set('cache-control', 'max-age=0');
  return request;
}

/** A redirect that one caller asked to see must not be given to another that wants it followed. */
function headFor(request: Request, response: Response): OriginHead {
  const head = headOf(response);
  const isHeldBack = request.redirect !== 'follow' && REDIRECTS.has(head.status);
  return isHeldBack ? { ...head, redirected: true } : head;
}
