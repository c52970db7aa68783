import Keyv5 from 'keyv';
import Keyv6 from 'keyv-6';
import { describe, expect, test, vi } from 'vitest';
import { fixture, range } from '../support/fixture.js';

// Only the cache's clock is advanced, so whatever expires is not Keyv's doing.
const HOUR = 3_600_000;

describe.each([
  [5, Keyv5],
  [6, Keyv6],
])('Keyv %i', (_version, Keyv) => {
  function setUp(cacheOptions = {}, keyvOptions = {}) {
    const { cache, clock } = fixture(cacheOptions);
    return { cache, clock, keyv: new Keyv({ store: cache, ...keyvOptions }) };
  }

  test('stores, finds and deletes', async () => {
    const { cache, keyv } = setUp();
    expect(await keyv.set('a', { id: 1 })).toBe(true);
    expect([await keyv.get('a'), await keyv.has('a'), cache.size]).toEqual([{ id: 1 }, true, 1]);
    expect([await keyv.delete('a'), await keyv.delete('a')]).toEqual([true, false]);
    expect([await keyv.get('a'), await keyv.has('a'), cache.size]).toEqual([undefined, false, 0]);
  });

  test('works in bulk, and clears', async () => {
    const { cache, keyv } = setUp();
    await keyv.setMany(['a', 'b', 'c'].map((key, value) => ({ key, value })));
    await keyv.deleteMany(['b']);
    expect(await keyv.getMany(['a', 'b', 'c'])).toEqual([0, undefined, 2]);
    expect(cache.size).toBe(2);
    await keyv.clear();
    expect(cache.size).toBe(0);
  });

  test("Keyv's lifetimes become the entries' own, so they leave unread", async () => {
    const { cache, clock, keyv } = setUp({ expireAfterWrite: '1m' }, { ttl: HOUR });
    await keyv.set('default', 1);
    await keyv.set('own', 2, 2 * HOUR);
    const sizes = ['30m', '30m', '1h'].map((step) => {
      clock.advance(step);
      cache.cleanUp();
      return cache.size;
    });
    expect(sizes).toEqual([2, 1, 0]);
  });

  test.each([undefined, 0])('a ttl of %s leaves the lifetime to the cache', async (ttl) => {
    const { clock, keyv } = setUp({ expireAfterWrite: '1m' });
    await keyv.set('a', 1, ttl);
    expect(await keyv.get('a')).toBe(1);
    clock.advance('1m');
    expect([await keyv.get('a'), await keyv.has('a')]).toEqual([undefined, false]);
  });

  test('the bound holds', async () => {
    const { cache, keyv } = setUp({ maximumSize: 10 });
    for (const at of range(100)) await keyv.set(`key ${at}`, at);
    expect([cache.size, await keyv.get('key 99')]).toEqual([10, 99]);
  });
});

test.each([
  [5, Keyv5, undefined],
  [6, Keyv6, 2],
])('clearing a namespace of Keyv %i does what it does to a Map', async (_version, Keyv, left) => {
  for (const store of [fixture().cache, new Map()]) {
    const [one, other] = ['one', 'other'].map((namespace) => new Keyv({ store, namespace }));
    await one.set('a', 1);
    await other.set('a', 2);
    await one.clear();
    expect([await one.get('a'), await other.get('a')]).toEqual([undefined, left]);
  }
});

test('Keyv 5 reports a negative ttl, which the cache refuses', async () => {
  const keyv = new Keyv5({ store: fixture().cache });
  const onError = vi.fn();
  keyv.on('error', onError);
  expect(await keyv.set('a', 1, -1)).toBe(false);
  expect(onError).toHaveBeenCalledWith(expect.any(RangeError));
});
