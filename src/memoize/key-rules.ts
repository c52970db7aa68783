// How a cache that someone else configured tells its keys apart.
import { traitsOf } from '../cache/traits.js';
import type { AnyCache } from './caches.js';

/** A `keyOf` expects keys as they are. Given one spelt out, it might take all keys for the same. */
export function hasKeyOf(cache: AnyCache): boolean {
  return traitsOf(cache).keyOf !== undefined;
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
