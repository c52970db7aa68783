import { type AnyCache, checkCache } from '../memoize/any-cache.js';
import type { Untyped } from '../support/untyped.js';
import { entriesUnder, fromSeconds } from './shared.js';

/** A `Driver` of unstorage. A `ttl` is in seconds. */
export interface UnstorageDriver<Instance = AnyCache> {
  name: string;
  flags: { ttl: boolean };
  getInstance(): Instance;
  hasItem(key: string): Promise<boolean>;
  getItem(key: string): Promise<Untyped>;
  getItemRaw(key: string): Promise<unknown>;
  getItems(items: { key: string }[]): Promise<{ key: string; value: Untyped }[]>;
  setItem(key: string, value: string, options?: Record<string, unknown>): Promise<void>;
  setItemRaw(key: string, value: unknown, options?: Record<string, unknown>): Promise<void>;
  removeItem(key: string): Promise<void>;
  getMeta(key: string): Promise<{ mtime: Date; ttl?: number } | null>;
  getKeys(base?: string): Promise<string[]>;
  clear(base?: string): Promise<void>;
}

/**
 * A cache as a driver of unstorage, and so of Nitro and Nuxt. A `ttl` is in seconds; 0 or none
 * leaves the lifetime to the cache. Give each mount its own cache. `dispose` leaves it open.
 *
 * @example
 * createStorage({ driver: unstorageDriver(createCache({ maximumSize: 10_000 })) });
 */
export function unstorageDriver<Instance extends AnyCache>(
  cache: Instance,
): UnstorageDriver<Instance> {
  checkCache(cache, 'The argument of unstorageDriver');

  // unstorage calls a driver's methods without `this`.
  const getItem = async (key: string) => (await cache.get(key)) ?? null;
  const setItem: UnstorageDriver['setItemRaw'] = async (key, value, options) => {
    await cache.set(key, value, { ttl: fromSeconds(options?.ttl) });
  };
  const getKeys = async (base = '') => {
    const keys: string[] = [];
    const prefix = base === '' || base.endsWith(':') ? base : `${base}:`;
    for await (const [key] of entriesUnder(cache, prefix)) keys.push(key);
    return keys;
  };

  return {
    name: 'cortado',
    flags: { ttl: true },
    getInstance: () => cache,
    hasItem: async (key) => cache.has(key),
    getItem,
    getItemRaw: getItem,
    async getItems(items) {
      const values = await cache.getAll(items.map(({ key }) => key));
      return items.map(({ key }) => ({ key, value: values.get(key) ?? null }));
    },
    setItem,
    setItemRaw: setItem,
    async removeItem(key) {
      await cache.delete(key);
    },
    async getMeta(key) {
      const entry = await cache.getEntry(key);
      if (entry === undefined) return null;
      const mtime = new Date(Date.now() - entry.age);
      if (entry.expiresAfter === Infinity) return { mtime };
      return { mtime, ttl: Math.ceil(entry.expiresAfter / 1000) };
    },
    getKeys,
    async clear(base) {
      await (base ? cache.deleteAll(await getKeys(base)) : cache.clear());
    },
  };
}
