// How a cache that someone else configured tells its keys apart.
import { traitsOf } from '../manager/effective.js';
import { isReference } from '../support/checks.js';
import type { AnyCache } from './caches.js';
import { byContents } from './fingerprint.js';

const probed = /* @__PURE__ */ new WeakMap<AnyCache, boolean>();

/** A `keyOf` expects keys as they are. Given one spelt out, it might take all keys for the same. */
export function hasKeyOf(cache: AnyCache): boolean {
  const traits = traitsOf(cache);
  if (traits) return traits.keyOf !== undefined;
  if (!probed.has(cache)) probed.set(cache, looksInsideKeys(cache));
  return probed.get(cache) === true;
}

/**
 * What the key stands for at this moment. Keys with the same identity are one key to the cache,
 * though a `keyOf` that is not known here may join others too.
 */
export function identityIn(cache: AnyCache, key: unknown): unknown {
  if (!hasKeyOf(cache)) return key;
  const keyOf = traitsOf(cache)?.keyOf;
  try {
    if (keyOf) return keyOf(key);
    return isReference(key) ? byContents(key) : key;
  } catch {
    // If the cache cannot use the key either, it says so when it is given it.
    return key;
  }
}

/** Any look inside a revoked proxy throws, and without `keyOf` a cache never looks. */
function looksInsideKeys(cache: AnyCache): boolean {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  try {
    cache.has(proxy);
    return false;
  } catch {
    return true;
  }
}
