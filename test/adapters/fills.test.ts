import { describe, expect, test } from 'vitest';
import { Fills } from '../../src/adapters/fills.js';
import { createCache } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { ManualClock } from '../../src/testing.js';

const KINDS = {
  core: (options) => createCache(options),
  named: (options) => createCacheManager().createCache('fills', options),
};
const settle = () => new Promise((resolve) => setImmediate(resolve));
const PENDING = Symbol('pending');
const soFar = (promise) => Promise.race([promise, settle().then(() => PENDING)]);

describe.each(Object.keys(KINDS))('a %s cache', (kind) => {
  function setUp(options = {}) {
    const clock = new ManualClock();
    const cache = KINDS[kind]({ clock, ...options });
    const errors = [];
    const onError = (error) => errors.push(error);
    return {
      clock,
      cache,
      errors,
      fills: new Fills(cache, { wait: 100, expectFor: 1000, onError }),
    };
  }

  test('one caller computes, and the others get its value', async () => {
    const { fills, cache } = setUp();
    const gets = [fills.get('k'), fills.get('k'), fills.get('k')];
    expect(await Promise.all(gets.map(soFar))).toEqual([undefined, PENDING, PENDING]);
    expect(await fills.set('k', 1)).toBe(true);
    expect(await Promise.all(gets)).toEqual([undefined, 1, 1]);
    expect(await cache.get('k')).toBe(1);
  });

  test("a set's ttl and tags count, and so does a deletion of such a tag since the miss", async () => {
    const { fills, cache } = setUp();
    for (const key of ['kept', 'deleted']) await fills.get(key);
    await cache.deleteByTag('deleted');
    for (const key of ['kept', 'deleted']) await fills.set(key, 1, { ttl: 50, tags: [key] });
    expect(await cache.getEntry('kept')).toMatchObject({ expiresAfter: 50, tags: ['kept'] });
    expect(await cache.has('deleted')).toBe(false);
  });

  test("the cache's softTimeout does not keep a caller from computing", async () => {
    const { fills, cache } = setUp({ staleIfError: '1h', softTimeout: 0 });
    await cache.set('k', 'old');
    await cache.expire('k');
    expect(await fills.get('k')).toBe(undefined);
    await fills.set('k', 'new');
    expect(await cache.get('k')).toBe('new');
  });

  test('a set that answers no miss stores nothing', async () => {
    const { fills, cache } = setUp();
    expect(await fills.set('k', 1)).toBe(false);
    expect(await cache.has('k')).toBe(false);
  });

  test('a computation that is given up passes to one waiter', async () => {
    const { fills } = setUp();
    await fills.get('k');
    const gets = [fills.get('k'), fills.get('k')];
    await fills.set('k', undefined);
    expect(await Promise.all(gets.map(soFar))).toEqual([undefined, PENDING]);
    await fills.set('k', 2);
    expect(await gets[1]).toBe(2);
  });

  test('a computation that never ends holds others up once, and theirs is stored', async () => {
    const { fills, clock, cache } = setUp();
    await fills.get('k', { owner: {} });
    const owner = {};
    const waiter = fills.get('k', { owner });
    clock.advance(99);
    expect(await soFar(waiter)).toBe(PENDING);
    clock.advance(1);
    expect(await waiter).toBe(undefined);
    expect(await soFar(fills.get('k', { owner: {} }))).toBe(undefined);
    await fills.set('k', 2, { owner });
    expect(await cache.get('k')).toBe(2);
  });

  test('a slow computation is stored, unless it is no longer expected', async () => {
    const { fills, clock, cache } = setUp();
    await fills.get('slow');
    await fills.get('slower');
    clock.advance(999);
    await fills.set('slow', 1);
    clock.advance(1);
    await fills.set('slower', 1);
    expect([await cache.has('slow'), await cache.has('slower')]).toEqual([true, false]);
  });

  test.each([
    ['old', 'new'],
    ['new', 'old'],
  ])('of two owners around an invalidation the later is stored: %s, %s', async (...order) => {
    const { fills, cache } = setUp();
    const owners = { old: {}, new: {} };
    await fills.get('k', { owner: owners.old, tags: ['t'] });
    await cache.deleteByTag('t');
    await fills.get('k', { owner: owners.new, tags: ['t'] });
    for (const value of order) await fills.set('k', value, { owner: owners[value] });
    expect(await cache.get('k')).toBe('new');
  });

  test('without owners the later miss waits for the earlier set', async () => {
    const { fills, cache } = setUp();
    await fills.get('k', { tags: ['t'] });
    await cache.deleteByTag('t');
    const later = fills.get('k', { tags: ['t'] });
    expect(await soFar(later)).toBe(PENDING);
    await fills.set('k', 'old');
    expect(await later).toBe(undefined);
    await fills.set('k', 'new');
    expect(await cache.get('k')).toBe('new');
  });

  test('sets that cannot be told apart across an invalidation are not stored', async () => {
    const { fills, cache, clock } = setUp();
    await fills.get('k', { tags: ['t'] });
    await cache.deleteByTag('t');
    const later = fills.get('k', { tags: ['t'] });
    clock.advance(100);
    await later;
    await fills.set('k', 'new');
    await fills.set('k', 'old');
    expect(await cache.has('k')).toBe(false);
    await fills.get('k');
    await fills.set('k', 'newer');
    expect(await cache.get('k')).toBe('newer');
  });

  test("the cache's failures are reported, and are a miss to the host", async () => {
    const { fills, cache, errors } = setUp();
    await cache.close();
    expect(await fills.get('k')).toBe(undefined);
    await fills.set('k', 1);
    expect(errors.map((error) => error.name)).toEqual(['CacheClosedError']);
  });
});
