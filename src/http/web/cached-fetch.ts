import { checkFunction } from '../../support/checks.js';
import { HttpCache } from '../http-cache.js';
import { NO_FIELDS, type OriginHead } from '../messages.js';
import type { HttpCacheControls, HttpCacheOptions } from '../options.js';
import { answer, type RequestChanges } from './answer.js';
import { discard } from './bodies.js';
import { headOf, viewOf } from './convert.js';
import { FetchCall, type FetchInput, type Target } from './fetch-call.js';
import { Responses } from './responses.js';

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
  options: HttpCacheOptions<Request> = {},
): CachedFetch {
  checkFunction(fetchLike, 'The first argument of cachedFetch');
  const cache = new HttpCache(options, 'cachedFetch');
  const target: Target = { call: fetchLike as Target['call'], isForeign: false };
  const responses = new Responses(fetchLike === globalThis.fetch);

  const cached = async (input: FetchInput, init?: RequestInit): Promise<Response> => {
    const call = new FetchCall(target, input, init);
    const { request } = call;
    const view = viewOf(request, request);
    const { signal, integrity } = request;
    // A foreign function has its own error for an abort. Only `fetch` checks `integrity`.
    if (signal?.aborted && !target.isForeign) throw signal.reason;
    if (!view || signal?.aborted || (integrity && view.isRead)) {
      return call.send({
        url: request.url,
        validators: NO_FIELDS,
        hidden: NO_FIELDS,
        isBackground: false,
      });
    }
    const { url } = view;
    const send = async (changes: RequestChanges): Promise<Response> => {
      const response = await revalidate(call, changes);
      responses.note(response);
      return response;
    };
    return answer(cache, request, view, {
      handle: send,
      refresh: send,
      headOf: (response) => headFor(request, response),
      fromReply: (reply) => responses.fromReply(reply, url, call),
      rebuild: (response, headers, body) => responses.rebuild(response, url, call, headers, body),
    });
  };
  return Object.assign(cached, cache.controls);
}

/** Sends the request, with the stored response's validators if there are any. */
async function revalidate(call: FetchCall, changes: RequestChanges): Promise<Response> {
  const { validators } = changes;
  if (!validators.get('if-none-match') && !validators.get('if-modified-since')) {
    return call.send(changes);
  }
  // Left to itself `fetch` adds `no-cache` to a conditional request, and many servers then send all.
  const cacheControl = call.request.headers.get('cache-control') ?? 'max-age=0';
  const response = await call.send({
    ...changes,
    validators: new Map([...validators, ['cache-control', cacheControl]]),
  });
  if (!response.redirected || response.status !== 304) return response;
  // The validators went along to another URL, and say nothing of what is there.
  discard(response.body);
  return call.send({ ...changes, validators: NO_FIELDS });
}

/** A redirect that one caller asked to see must not be given to another that wants it followed. */
function headFor(request: Request, response: Response): OriginHead {
  const head = headOf(response);
  const isHeldBack = request.redirect !== 'follow' && REDIRECTS.has(head.status);
  return isHeldBack ? { ...head, redirected: true } : head;
}
