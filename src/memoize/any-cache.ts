// A cache that someone else configured, of either kind, and how it tells its keys apart.

import type { Cache } from '../cache/cache.js';
import { traitsOf } from '../cache/traits.js';
import type { ManagedCache } from '../manager/managed-cache.js';
import { isReference, isSame, notACache } from '../support/checks.js';
import { unproxied } from '../support/proxies.js';
import { snapshotOf } from '../support/snapshot.js';
import type { Untyped } from '../support/untyped.js';

/** A cache from `createCache`, or a named one from a manager. */
export type AnyCache = Cache<Untyped, Untyped> | ManagedCache<Untyped, Untyped>;

export function isNamedCache(cache: AnyCache): cache is ManagedCache<Untyped, Untyped> {
  return Symbol.asyncIterator in unproxied(cache);
}

export function checkCache(cache: unknown, name: string): AnyCache {
  if (isReference(cache) && 'getOrLoad' in unproxied(cache)) return cache as AnyCache;
  throw notACache(name, cache);
}

/** A `keyOf` expects keys as they are. Given one spelt out, it might take all keys for the same. */
export function hasKeyOf(cache: AnyCache): boolean {
  return traitsOf(cache).keyOf !== undefined;
}

export function refreshes(cache: AnyCache): boolean {
  return cache.policy.refresh.afterWrite !== Infinity || traitsOf(cache).refreshAfter !== undefined;
}

/** Whether a reload may go on after its caller has been given the old value. */
export function reloadsInBackground(cache: AnyCache): boolean {
  return refreshes(cache) || traitsOf(cache).softTimeout !== undefined;
}

/** What the key stands for at this moment. Keys with the same identity are one key to the cache. */
export function identityIn(cache: AnyCache, key: unknown): unknown {
  const { keyOf } = traitsOf(cache);
  try {
    return keyOf ? keyOf(key) : key;
  } catch {
    // If the cache cannot use the key either, it says so when it is given it.
    return key;
  }
}

/** Returns what gives the key as it is now, for a cache that will identify it only later. */
export function keepKey(cache: AnyCache, key: unknown): () => unknown {
  if (!isReference(key) || !hasKeyOf(cache)) return () => key;
  const id = identityIn(cache, key);
  const candidates = [key, snapshotOf(key)];
  // A key that has no identity yet, such as a row that is about to get its id, is taken as it ends.
  if (id === undefined || id === null) return () => key;
  return () => candidates.find((each) => isSame(identityIn(cache, each), id)) ?? key;
}
