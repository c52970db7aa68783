// What the policy and the endpoint both need to know of a cache.

import { Background } from '../cache/background.js';
import type { ErrorContext } from '../cache/options.js';
import { traitsOf } from '../cache/traits.js';
import type { CacheManager } from '../manager/cache-manager.js';
import { type AnyCache, hasKeyOf } from '../memoize/any-cache.js';
import { byContents, standsForItself } from '../memoize/fingerprint.js';
import { isReference } from '../support/checks.js';
import { unproxied } from '../support/proxies.js';
import { mustBe } from '../support/wording.js';
import { exactClock } from '../time/clock.js';

/** The bound of a cache that a route creates unasked. It is that of Camel's cache component. */
export const DEFAULT_MAXIMUM_SIZE = 1_000;

/** Gets a failure that does not fail the exchange. */
export type ErrorHandler = (error: unknown, context: ErrorContext<unknown>) => unknown;

/** The cache's key for one taken from an exchange. A cache with rules of its own keeps them. */
export function keyIn(cache: AnyCache, key: unknown): unknown {
  if (standsForItself(key)) return key;
  return hasKeyOf(cache) || traitsOf(cache).weakKeys ? key : byContents(key);
}

/** Reports to `onError`, or else to the cache's own, or else to the console at a limited rate. */
export function reporterFor(cache: AnyCache, onError?: ErrorHandler): Background<unknown> {
  const traits = traitsOf(cache);
  return new Background({ onError: onError ?? traits.onError }, traits.clock ?? exactClock);
}

export function checkManager(value: unknown, name: string): CacheManager {
  if (isReference(value) && 'getOrCreateCache' in unproxied(value)) return value as CacheManager;
  throw new TypeError(mustBe(name, 'a manager from createCacheManager or getCacheManager', value));
}
