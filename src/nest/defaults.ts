// Clients choose the URLs, so a cache of responses must have a bound and a lifetime. They are given
// on first use, and not on creation, since `@InjectCache` may have created the cache already.

import type { CacheManager } from '../manager/cache-manager.js';
import type { ManagedCache } from '../manager/managed-cache.js';
import type { AnyCache } from '../memoize/any-cache.js';
import type { Duration } from '../time/duration.js';
import type { CacheResponseOptions } from './options.js';

const NAME = 'responses';
const MAXIMUM_SIZE = 10_000;
const TTL = '1m';

const defaultTtls = /* @__PURE__ */ new WeakMap<ManagedCache, Duration | undefined>();

export function cacheFor(
  manager: CacheManager,
  { cache: given = NAME, ttl }: CacheResponseOptions,
): { cache: AnyCache; ttl: Duration | undefined } {
  if (typeof given !== 'string') return { cache: given, ttl };
  const cache = manager.getOrCreateCache(given);
  if (!defaultTtls.has(cache)) adopt(cache);
  return { cache, ttl: ttl ?? defaultTtls.get(cache) };
}

function adopt(cache: ManagedCache): void {
  const { maximumSize, maximumWeight, expiry, lifetimes, ...rest } = cache.configuration;
  if ((maximumSize ?? maximumWeight) === undefined) cache.policy.eviction.maximum = MAXIMUM_SIZE;
  const lifetime = rest.expireAfterWrite ?? rest.expireAfterAccess ?? rest.expireAfterCreate;
  defaultTtls.set(cache, (lifetime ?? expiry ?? lifetimes) === undefined ? TTL : undefined);
}
