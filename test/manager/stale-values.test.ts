import { expect, test, vi } from 'vitest';
import { FAILURE, fail, settle } from '../support/fixture.js';
import { gatedLoader, overEveryKind } from './kinds.js';
import { STORES } from './stores.js';
import { eventually, range } from './tiered/nodes.js';

/** A cache in which the key `k` has the stale value `old`, 100 ms old. */
async function withStale(create, options) {
  const made = create({ expireAfterWrite: 100, staleIfError: '1h', ...options });
  await made.cache.set('k', 'old', { tags: ['t'] });
  made.clock.advance(100);
  return made;
}

const becomes = (cache, value) => eventually(async () => expect(await cache.get('k')).toBe(value));

overEveryKind('softTimeout', (create, kind) => {
  test('a caller gets the stale value on time, and the load goes on and stores', async () => {
    const { calls, loader } = gatedLoader();
    const { cache, clock } = await withStale(create, { loader, softTimeout: 30 });
    const controller = new AbortController();
    const answered = vi.fn();
    cache.getOrLoadEntry('k', { signal: controller.signal }).then(answered);
    await eventually(() => expect(calls).toHaveLength(1));
    clock.advance(29);
    await settle();
    expect(answered).not.toHaveBeenCalled();
    clock.advance(1);
    await settle();
    expect(answered).toHaveBeenCalledWith({ value: 'old', age: 130, source: 'stale' });

    controller.abort();
    expect(calls[0].context.signal.aborted).toBe(false);
    calls[0].resolve('new');
    await becomes(cache, 'new');
    expect(cache.stats()).toMatchObject({ staleCount: 1, softTimeoutCount: 1, loadCount: 1 });
  });

  test('0 is stale-while-revalidate, with one load and one report of its failure', async () => {
    const { calls, loader } = gatedLoader();
    const { cache, errors } = await withStale(create, { loader, softTimeout: 0 });
    for (const _ of range(5)) expect(await cache.getOrLoad('k')).toBe('old');
    await eventually(() => expect(calls).toHaveLength(1));
    calls[0].reject(FAILURE);
    await eventually(() => expect(errors).toEqual([['load', FAILURE]]));
    expect(cache.stats()).toMatchObject({ staleCount: 5, softTimeoutCount: 5 });
  });

  test("a call's own replaces the cache's", async () => {
    const { calls, loader } = gatedLoader();
    const { cache } = await withStale(create, { loader, softTimeout: 0 });
    const patient = cache.getOrLoad('k', { softTimeout: Infinity });
    expect(await cache.getOrLoad('k')).toBe('old');
    await eventually(() => calls[0].resolve('new'));
    expect(await patient).toBe('new');
  });

  test('with no stale value the caller waits, as it does once that is deleted', async () => {
    const { calls, loader } = gatedLoader();
    const { cache, clock } = await withStale(create, { loader, softTimeout: 30 });
    const loads = ['k', 'absent'].map((key) => cache.getOrLoad(key));
    await eventually(() => expect(calls).toHaveLength(2));
    await cache.delete('k');
    clock.advance(1_000);
    await settle();
    for (const { resolve } of calls) resolve('new');
    expect(await Promise.all(loads)).toEqual(['new', 'new']);
    expect(cache.stats().staleCount).toBe(0);
  });

  test.skipIf(kind === 'the core')('loadAll waits for its loads', async () => {
    const { calls, loader } = gatedLoader();
    const { cache } = await withStale(create, { loader, softTimeout: 0 });
    const loaded = cache.loadAll(['k']).then(() => cache.get('k'));
    await eventually(() => expect(calls).toHaveLength(1));
    await settle();
    calls[0].resolve('new');
    expect(await loaded).toBe('new');
    expect(cache.stats().staleCount).toBe(0);
  });

  test('a bulk read gets the stale values', async () => {
    const { calls, loader } = gatedLoader();
    const { cache } = await withStale(create, { bulkLoader: loader });
    await cache.set('fresh', 1);
    const values = await cache.getOrLoadAll(['k', 'fresh'], { softTimeout: 0 });
    expect([...values.values()]).toEqual(['old', 1]);
    await eventually(() => calls[0].resolve(new Map([['k', 'new']])));
    await becomes(cache, 'new');
  });
});

overEveryKind('retryAfter', (create, kind) => {
  test('a hundred reads of a stale value make one call, and the next comes on time', async () => {
    const loader = vi.fn(fail);
    const { cache, clock, errors } = await withStale(create, { loader, retryAfter: '5s' });
    for (const _ of range(100)) expect(await cache.getOrLoad('k')).toBe('old');
    expect(cache.stats()).toMatchObject({ staleCount: 100, heldBackCount: 99, loadCount: 1 });
    await eventually(() => expect(errors).toEqual([['load', FAILURE]]));
    loader.mockImplementation(() => 'new');
    clock.advance(4_999);
    expect(await cache.getOrLoad('k')).toBe('old');
    clock.advance(1);
    expect(await cache.getOrLoad('k')).toBe('new');
  });

  test('without a stale value callers get the same error, in bulk too', async () => {
    const loader = vi.fn((key) => (key === 'k' ? Promise.reject(new Error('down')) : key));
    const { cache } = create({ loader, retryAfter: '5s' });
    const error = await cache.getOrLoad('k').catch((error) => error);
    await expect(cache.getOrLoad('k')).rejects.toBe(error);
    await expect(cache.getOrLoadAll(['other', 'k'])).rejects.toBe(error);
    await eventually(() => expect(loader.mock.calls.map(([key]) => key)).toEqual(['k', 'other']));
  });

  test.each([
    ['delete', 'k'],
    ['expire', 'k'],
    ['deleteByTag', 't'],
    ['expireByTag', 't'],
    ['clear', undefined],
    ['refresh', 'k'],
  ])('%s ends the pause', async (method, argument) => {
    const loader = vi.fn(() => 'new').mockImplementationOnce(fail);
    const { cache } = await withStale(create, { loader, retryAfter: '5s' });
    expect(await cache.getOrLoad('k')).toBe('old');
    await cache[method](argument);
    expect(await cache.getOrLoad('k')).toBe('new');
  });

  test.runIf(STORES.includes(kind))('a value that cannot be stored starts a pause', async () => {
    const loader = vi.fn(() => ({ method() {} }));
    const { cache, clock } = create({ loader, retryAfter: 50 });
    for (const _ of range(4)) {
      await expect(cache.getOrLoad('k')).rejects.toMatchObject({ code: 'CORTADO_UNSTORABLE' });
      clock.advance(25);
    }
    expect(loader).toHaveBeenCalledTimes(2);
  });

  test('it holds back a refresh', async () => {
    const loader = vi.fn(fail);
    const { cache, clock, errors } = create({ loader, refreshAfterWrite: 10, retryAfter: '1m' });
    await cache.set('k', 'old');
    clock.advance(10);
    await cache.get('k');
    await eventually(() => expect(errors).toEqual([['refresh', FAILURE]]));
    clock.advance(30_000);
    expect(await cache.get('k')).toBe('old');
    expect(cache.stats()).toMatchObject({ loadCount: 1, heldBackCount: 1 });
  });

  test("a caller's abort starts no pause, nor does a failure after skip", async () => {
    const { calls, loader } = gatedLoader();
    const { cache } = create({ retryAfter: '5s' });
    const controller = new AbortController();
    const aborted = cache.getOrLoad('k', loader, { signal: controller.signal });
    await eventually(() => expect(calls).toHaveLength(1));
    controller.abort(FAILURE);
    await expect(aborted).rejects.toBe(FAILURE);
    const skipping = (_key, { setOptions }) => fail(setOptions({ skip: true }));
    await expect(cache.getOrLoad('k', skipping)).rejects.toBe(FAILURE);
    expect(await cache.getOrLoad('k', () => 'new')).toBe('new');
  });

  test.runIf(kind === 'the core')('it remembers the last 10,000 failures', async () => {
    const { cache } = create({ retryAfter: '1h' });
    await Promise.allSettled(range(10_001).map((key) => cache.getOrLoad(key, fail)));
    expect(await cache.getOrLoad(0, () => 'new')).toBe('new');
    await expect(cache.getOrLoad(1, () => 'new')).rejects.toBe(FAILURE);
  });
});

overEveryKind('canServeStale', (create) => {
  test('a failure that it refuses reaches the callers, during the pause too', async () => {
    const canServeStale = vi.fn(() => false);
    const options = { loader: fail, canServeStale, retryAfter: '5s' };
    const { cache, errors } = await withStale(create, options);
    await expect(cache.getOrLoad('k')).rejects.toBe(FAILURE);
    await expect(cache.getOrLoad('k', { softTimeout: 0 })).rejects.toBe(FAILURE);
    expect(canServeStale).toHaveBeenCalledWith(FAILURE, 'k');
    expect(errors).toEqual([]);
  });

  test("if it throws, callers get the load's error and onError gets its own", async () => {
    const { cache, errors } = await withStale(create, {
      loader: fail,
      canServeStale: (e) => e.a.b,
    });
    await expect(cache.getOrLoad('k')).rejects.toBe(FAILURE);
    expect(errors).toEqual([['load', expect.any(TypeError)]]);
  });
});

overEveryKind('expire', (create, kind) => {
  test.each([
    ['expire', 'k', true, false],
    ['expireByTag', 't', 1, 0],
  ])('%s keeps the value as a fallback for its grace', async (method, argument, some, none) => {
    const { cache, clock } = create({ loader: fail, staleIfError: 50 });
    await cache.set('k', 'old', { tags: ['t'] });
    await cache.set('other', 1);
    clock.advance(1_000);
    expect(await cache[method](argument)).toBe(some);
    expect([...(await cache.getAll(['k', 'other'])).keys()]).toEqual(['other']);
    clock.advance(49);
    expect(await cache[method](argument)).toBe(none);
    expect(await cache.getOrLoadEntry('k')).toEqual({ value: 'old', age: 1_049, source: 'stale' });
    clock.advance(1);
    await expect(cache.getOrLoad('k')).rejects.toBe(FAILURE);
  });

  test.each([
    ['expire', 'k'],
    ['expireByTag', 't'],
  ])('after %s a load under way does not store', async (method, argument) => {
    const { calls, loader } = gatedLoader();
    const { cache } = create({ staleIfError: '1h' });
    const load = cache.getOrLoad('k', loader, { tags: ['t'] });
    await eventually(() => expect(calls).toHaveLength(1));
    await cache[method](argument);
    calls[0].resolve('outdated');
    expect([await load, await cache.has('k')]).toEqual(['outdated', false]);
  });

  test('a grace without end keeps the value as a fallback, and never as a hit', async () => {
    const { cache, clock } = create({ staleIfError: Infinity, loader: fail });
    await cache.set('expired', 'old');
    await cache.expire('expired');
    await cache.set('timed out', 'old', 10);
    await cache.set('never live', 'old', 0);
    for (const _ of range(2)) {
      clock.advance('1w');
      for (const key of ['expired', 'timed out', 'never live']) {
        expect(await cache.getOrLoadEntry(key)).toMatchObject({ value: 'old', source: 'stale' });
        expect(await cache.get(key)).toBeUndefined();
      }
    }
  });

  test('without a grace the value leaves as expired', async () => {
    const onRemoval = vi.fn();
    const { cache } = create({ onRemoval });
    await cache.set('k', 'old');
    await cache.expire('k');
    await eventually(() => expect(onRemoval.mock.calls).toEqual([['k', 'old', 'expired']]));
  });

  test.skipIf(kind === 'the core')(
    'it follows earlier changes, and passes the writer by',
    async () => {
      const writer = { write: settle, delete: vi.fn() };
      const { cache } = create({ writer, staleIfError: '1h' });
      const changes = [
        cache.set('a', 1),
        cache.expire('a'),
        cache.set('b', 1, { tags: ['t'] }),
        cache.expireByTag('t'),
      ];
      expect(await Promise.all(changes)).toEqual([undefined, true, undefined, 1]);
      expect((await cache.getAll(['a', 'b'])).size).toBe(0);
      expect(writer.delete).not.toHaveBeenCalled();
    },
  );
});

overEveryKind('getOrLoadEntry', (create) => {
  test('it gives the age and the source', async () => {
    const { cache, clock } = create();
    expect(await cache.getOrLoadEntry('k', () => 1)).toEqual({ value: 1, age: 0, source: 'load' });
    clock.advance(5);
    expect(await cache.getOrLoadEntry('k', fail)).toEqual({ value: 1, age: 5, source: 'memory' });
    const nothing = { value: undefined, age: 0, source: 'load' };
    expect(await cache.getOrLoadEntry('absent', () => undefined)).toEqual(nothing);
  });
});
