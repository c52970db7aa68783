import { type AnyCache, checkCache } from '../memoize/any-cache.js';
import { fromSeconds } from './shared.js';

/** Apollo Server's `KeyValueCache`. */
export interface ApolloCache<V = string> {
  get(key: string): Promise<V | undefined>;
  set(key: string, value: V, options?: { ttl?: number | null | undefined }): Promise<void>;
  delete(key: string): Promise<boolean>;
}

/**
 * A cache as Apollo Server's `cache`. Apollo's `ttl` is in seconds. `null` means that the entry
 * never expires, and 0 or none leaves its lifetime to the cache.
 *
 * @example
 * new ApolloServer({ schema, cache: apolloCache(createCache({ maximumSize: 10_000 })) });
 */
export function apolloCache<V = string>(cache: AnyCache): ApolloCache<V> {
  checkCache(cache, 'The argument of apolloCache');
  return {
    get: async (key) => cache.get(key),
    async set(key, value, options) {
      const ttl = options?.ttl === null ? Infinity : fromSeconds(options?.ttl);
      await cache.set(key, value, { ttl });
    },
    delete: async (key) => cache.delete(key),
  };
}
