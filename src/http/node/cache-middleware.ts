import type { IncomingMessage, ServerResponse } from 'node:http';
import { checkFunction } from '../../support/checks.js';
import { HttpCache } from '../http-cache.js';
import type { HttpCacheControls, HttpCacheOptions } from '../options.js';
import { answer } from './answer.js';
import type { Routed } from './request.js';

/** A middleware for `node:http` and Express that answers from its cache when it may. */
export interface CacheMiddleware extends HttpCacheControls {
  /**
   * Answers the request, or calls `next` to have the handler answer it. If `next` throws or
   * rejects, so does this, unless a stale response may stand in.
   */
  (request: IncomingMessage, response: ServerResponse, next: () => unknown): unknown;
}

/**
 * Puts an HTTP cache in front of a `node:http` handler, or of the Express handlers after it.
 *
 * @example
 * const cache = cacheMiddleware();
 * app.use(cache);
 * createServer((request, response) => cache(request, response, () => handle(request, response)));
 *
 * @throws TypeError or RangeError for a bad option, naming it and the fix.
 */
export function cacheMiddleware(options: HttpCacheOptions = {}): CacheMiddleware {
  const cache = new HttpCache(options, 'cacheMiddleware');
  const middleware = (request: IncomingMessage, response: ServerResponse, next: () => unknown) => {
    checkFunction(next, 'The third argument of the cache middleware, next,');
    return answer(cache, { request, response, routed: request as Routed, next });
  };
  return Object.assign(middleware, cache.controls);
}
