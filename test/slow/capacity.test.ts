import { describe, expect, test } from 'vitest';
import { CapacityError, createCache, MAXIMUM_ENTRIES } from '../../src/index.js';

describe.each([
  ['integer', (id: number) => id],
  ['string', (id: number) => `k${id}`],
  // These go to a Map, whose limit sets the cache's.
  ['fractional', (id: number) => id + 0.5],
])('with %s keys', (_name, key) => {
  test('the largest cache evicts through more new keys than its index has room for', () => {
    const cache = createCache<unknown, number>({ maximumSize: MAXIMUM_ENTRIES });
    // A Map rebuilds itself once live and deleted keys together reach 2²⁴.
    const writes = 2 ** 24 + 500_000;
    let lost = 0;
    for (let id = 0; id < writes; id++) {
      const written = key(id);
      if (cache.set(written, id).get(written) !== id) lost++;
    }
    let found = 0;
    cache.forEach((id, stored) => {
      if (stored === key(id) && cache.peek(stored) === id) found++;
    });
    expect([lost, cache.size, found]).toEqual([0, MAXIMUM_ENTRIES, MAXIMUM_ENTRIES]);
  });

  test('one entry more is refused in words, and the cache carries on', async () => {
    const cache = createCache<unknown, number>({ maximumSize: 1e9 });
    for (let id = 0; id < MAXIMUM_ENTRIES; id++) cache.set(key(id), id);
    expect(() => cache.set(key(-1), 1)).toThrow(CapacityError);
    expect(() => cache.set(key(-1), 1)).toThrow(/at most 8,000,000 entries.*Set maximumSize/);
    await expect(cache.getOrLoad(key(-1), () => 1)).rejects.toThrow(CapacityError);
    expect([cache.size, cache.has(key(-1))]).toEqual([MAXIMUM_ENTRIES, false]);
    expect(cache.set(key(0), 7).get(key(0))).toBe(7);
    cache.delete(key(0));
    expect(cache.set(key(-1), 1).get(key(-1))).toBe(1);
  });
});
