import type { NamedCacheOptions } from '../../manager/cache-manager.js';
import { byContents } from '../../memoize/fingerprint.js';
import { DEFAULT_MAXIMUM_SIZE } from '../caches.js';
import { lazyDiskStore } from './lazy-disk-store.js';
import type { EndpointAddress } from './uri.js';

const DEFAULT_TIMEOUT_SECONDS = 300;

/** The cache that a URI describes. The defaults are Camel's, and as in Ehcache 0 is no limit. */
export function definitionOf(
  address: EndpointAddress,
  diskPath: string | URL,
): NamedCacheOptions<unknown, unknown> {
  const {
    maxElementsInMemory = DEFAULT_MAXIMUM_SIZE,
    memoryStoreEvictionPolicy = 'lfu',
    timeToLiveSeconds = DEFAULT_TIMEOUT_SECONDS,
    timeToIdleSeconds = DEFAULT_TIMEOUT_SECONDS,
    diskExpiryThreadIntervalSeconds: sweepSeconds,
    diskPersistent: persistent = false,
    overflowToDisk,
    eternal,
    staleIfError,
    softTimeout,
    retryAfter,
  } = address;
  const lifetime = (seconds: number) => (eternal || seconds === 0 ? Infinity : seconds * 1_000);
  const sweepInterval = sweepSeconds ? sweepSeconds * 1_000 : undefined;
  return {
    maximumSize: maxElementsInMemory || Infinity,
    // Consumers then get an object key as it was given.
    keyOf: byContents,
    evictionPolicy: memoryStoreEvictionPolicy,
    expireAfterWrite: lifetime(timeToLiveSeconds),
    expireAfterAccess: lifetime(timeToIdleSeconds),
    staleIfError,
    softTimeout,
    retryAfter,
    // These could come from the manager's defaults.
    ...(eternal && { expireAfterCreate: null, lifetimes: null }),
    ...((overflowToDisk || persistent) && {
      store: lazyDiskStore({ path: diskPath, persistent, sweepInterval }),
    }),
  };
}
