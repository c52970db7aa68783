import { type AnyCache, checkCache } from '../memoize/any-cache.js';
import { checkFunction, checkOptionNames, checkString } from '../support/checks.js';
import type { Untyped } from '../support/untyped.js';
import { mustBe } from '../support/wording.js';
import { type Duration, toMilliseconds } from '../time/duration.js';

/** The options of `@CacheResponse`. Functions get Express's or Fastify's request, after the guards. */
export interface CacheResponseOptions {
  /**
   * A cache, or the name of one. Default: `'responses'`. One taken by name holds 10,000 responses
   * unless it is configured with a bound, and keeps them a minute unless with a lifetime.
   */
  cache?: string | AnyCache | undefined;
  /** How long a response is kept. Default: the cache's own lifetime. */
  ttl?: Duration | undefined;
  /** Tags for `deleteByTag`. */
  tags?: readonly string[] | ((request: Untyped) => readonly string[]) | undefined;
  /**
   * A string gives that user or tenant responses of their own, credentials or not. With
   * `undefined`, a request is cached only if it has no known credentials, and shares only with
   * those whose headers agree, apart from those of transport, tracing and the client.
   */
  keyBy?: ((request: Untyped) => string | undefined) | undefined;
  /** Whether a request is to go past the cache. */
  bypass?: ((request: Untyped) => boolean) | undefined;
}

/** The metadata that holds a handler's or a controller's options. */
export const OPTIONS = 'cortado:response';

export function checkOptions(options: CacheResponseOptions): void {
  checkOptionNames(options, '@CacheResponse', ['cache', 'ttl', 'tags', 'keyBy', 'bypass']);
  const { cache, ttl, tags, keyBy, bypass } = options;
  if (cache !== undefined && typeof cache !== 'string') checkCache(cache, 'cache');
  if (ttl !== undefined) toMilliseconds(ttl, 'ttl');
  if (keyBy !== undefined) checkFunction(keyBy, 'keyBy');
  if (bypass !== undefined) checkFunction(bypass, 'bypass');
  if (tags !== undefined && typeof tags !== 'function') checkTags(tags);
}

export function checkTags(tags: readonly string[]): readonly string[] {
  if (!Array.isArray(tags)) throw new TypeError(mustBe('tags', 'an array of strings', tags));
  for (const tag of tags) checkString(tag, 'A tag');
  return tags;
}
