// One store serves both versions of Keyv, which differ in who keeps namespaces apart.
//
// Keyv 5 assigns `namespace` and expects `clear` and `iterator` to keep to it. Keyv 6 does that only
// for a store that already has the property. This one has not, so Keyv 6 prefixes the keys itself,
// and two of its instances that are given the same store cannot read each other's entries.

import { type AnyCache, checkCache } from '../memoize/any-cache.js';
import type { Untyped } from '../support/untyped.js';
import { entriesUnder } from './shared.js';

/** A storage adapter for Keyv 5 and 6. Lifetimes are in milliseconds. */
export interface KeyvStore {
  opts: Untyped;
  namespace?: string | undefined;
  get(key: string): Promise<Untyped>;
  getMany(keys: string[]): Promise<Untyped[]>;
  has(key: string): Promise<boolean>;
  set(key: string, value: unknown, ttl?: number): Promise<boolean>;
  setMany(entries: { key: string; value: unknown; ttl?: number | undefined }[]): Promise<Untyped>;
  delete(key: string): Promise<boolean>;
  clear(): Promise<void>;
  iterator(): AsyncGenerator<[string, Untyped], void>;
  on(event: string, listener: (...args: Untyped[]) => void): KeyvStore;
}

/**
 * A cache as the `store` of a Keyv, and through that of cache-manager. Namespaces may share a
 * cache; call this once for each Keyv. `disconnect` leaves the cache open.
 *
 * @example
 * new Keyv({ store: keyvStore(createCache({ maximumSize: 10_000 })), namespace: 'users' });
 */
export function keyvStore(cache: AnyCache): KeyvStore {
  checkCache(cache, 'The argument of keyvStore');
  // Escaped, so that no namespace's prefix starts with another's. It is the namespace's tag too.
  const prefix = (): string => (store.namespace ? `${encodeURIComponent(store.namespace)}/` : '');

  const store: KeyvStore = {
    // Keyv 5 offers `iterator` only over the dialects of its own adapters.
    opts: { dialect: 'redis' },
    get: async (key) => cache.get(prefix() + key),
    async getMany(keys) {
      const prefixed = keys.map((key) => prefix() + key);
      const values = await cache.getAll(prefixed);
      return prefixed.map((key) => values.get(key));
    },
    has: async (key) => cache.has(prefix() + key),
    async set(key, value, ttl) {
      const tag = prefix();
      // To Keyv a negative lifetime is over already, and 0 is none.
      if (ttl !== undefined && ttl < 0) await cache.delete(tag + key);
      else await cache.set(tag + key, value, { ttl: ttl || undefined, tags: tag ? [tag] : [] });
      return true;
    },
    setMany: async (entries) =>
      Promise.all(entries.map(({ key, value, ttl }) => store.set(key, value, ttl))),
    delete: async (key) => cache.delete(prefix() + key),
    async clear() {
      await (store.namespace ? cache.deleteByTag(prefix()) : cache.clear());
    },
    async *iterator() {
      const start = prefix();
      for await (const [key, value] of entriesUnder(cache, start)) {
        yield [key.slice(start.length), value];
      }
    },
    // Failures reject the call that met them, so there is no event.
    on: () => store,
  };
  return store;
}
