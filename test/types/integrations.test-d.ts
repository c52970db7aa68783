import { type CacheEntry, type Cache as CachifiedCache, cachified } from '@epic-web/cachified';
import DataLoader from 'dataloader';
import Keyv5 from 'keyv';
import Keyv6 from 'keyv-6';
import { expectTypeOf, test } from 'vitest';
import { createCache } from '../../src/index.js';

test("a cache of promises is DataLoader's cacheMap", () => {
  const batch = async (ids: readonly number[]) => ids.map(String);
  const loader = new DataLoader(batch, { cacheMap: createCache<number, Promise<string>>() });
  expectTypeOf(loader.load(1)).toEqualTypeOf<Promise<string>>();
  new DataLoader<number, string>(batch, { cacheMap: createCache({ maximumSize: 10 }) });
  // @ts-expect-error DataLoader stores promises, not their values.
  new DataLoader<number, string>(batch, { cacheMap: createCache<number, string>() });
});

test('a cache is a store for Keyv', () => {
  const store = createCache<string, unknown>({ maximumSize: 10 });
  expectTypeOf(new Keyv5<number>({ store }).get('a')).resolves.toEqualTypeOf<number | undefined>();
  expectTypeOf(new Keyv6<number>({ store }).get('a')).resolves.toEqualTypeOf<number | undefined>();
});

test("a cache of entries is cachified's cache", () => {
  const cache = createCache<string, CacheEntry<number>>({ maximumSize: 10 });
  expectTypeOf(cache).toExtend<CachifiedCache<number>>();
  const value = cachified({ cache, key: 'a', getFreshValue: () => Math.random() });
  expectTypeOf(value).toEqualTypeOf<Promise<number>>();
  // @ts-expect-error cachified stores each value with its metadata.
  cachified({ cache: createCache<string, number>(), key: 'a', getFreshValue: () => 1 });
});
