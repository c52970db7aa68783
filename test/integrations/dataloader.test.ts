import DataLoader from 'dataloader';
import { expect, test } from 'vitest';
import type { CacheOptions } from '../../src/index.js';
import { FAILURE, fixture, range } from '../support/fixture.js';

function setUp(options: CacheOptions<number, Promise<string>> = {}) {
  const { cache, clock } = fixture(options);
  const batches: number[][] = [];
  const loader = new DataLoader(
    async (ids: readonly number[]) => {
      batches.push([...ids]);
      if (ids.includes(-1)) throw FAILURE;
      return ids.map((id) => `user ${id}`);
    },
    { cacheMap: cache },
  );
  return { cache, clock, loader, batches };
}

test('loads are batched, shared and kept', async () => {
  const { cache, loader, batches } = setUp();
  expect(await loader.loadMany([1, 2, 1])).toEqual(['user 1', 'user 2', 'user 1']);
  expect(await loader.load(2)).toBe('user 2');
  expect(batches).toEqual([[1, 2]]);
  expect(await cache.get(1)).toBe('user 1');
});

test('prime, clear and clearAll reach the cache', async () => {
  const { cache, loader } = setUp();
  loader.prime(1, 'primed').prime(2, 'primed').clear(2);
  expect(await loader.loadMany([1, 2])).toEqual(['primed', 'user 2']);
  loader.clearAll();
  expect(cache.size).toBe(0);
});

test('an expired key is loaded again', async () => {
  const { clock, loader, batches } = setUp({ expireAfterWrite: '1m' });
  await loader.load(1);
  clock.advance('1m');
  await loader.load(1);
  expect(batches).toEqual([[1], [1]]);
});

test('a batch larger than the bound is answered in full', async () => {
  const { cache, loader } = setUp({ maximumSize: 10 });
  expect(await loader.loadMany(range(100))).toEqual(range(100).map((id) => `user ${id}`));
  expect(cache.size).toBe(10);
});

test('a failed batch is not kept', async () => {
  const { cache, loader } = setUp();
  expect(await loader.loadMany([1, -1])).toEqual([FAILURE, FAILURE]);
  expect(cache.size).toBe(0);
});
