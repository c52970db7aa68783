import { expect, test, vi } from 'vitest';
import { gatedLoader, overEveryKind } from './kinds.js';
import { eventually, range } from './tiered/nodes.js';

const deciding =
  (options, value = 'loaded') =>
  (_key, { setOptions }) => {
    setOptions(options);
    return value;
  };

overEveryKind('setOptions', (create, kind) => {
  test("the ttl replaces the caller's, and the tags add to theirs", async () => {
    const { cache } = create({ expireAfterWrite: 10 });
    await cache.getOrLoad('k', deciding({ ttl: '1s', tags: ['b', 'a'] }), { ttl: 50, tags: ['a'] });
    expect(await cache.getEntry('k')).toMatchObject({ expiresAfter: 1_000, tags: ['a', 'b'] });
    expect(await cache.deleteByTag('b')).toBe(1);
  });

  test('tags add up over calls, and a call after the load does nothing', async () => {
    const { cache } = create();
    let later = (_options) => expect.unreachable();
    await cache.getOrLoad('k', (_key, { setOptions }) => {
      setOptions({ ttl: 1, tags: ['a'], skip: true });
      setOptions({ ttl: 20, tags: ['b'], skip: false });
      later = setOptions;
      return 1;
    });
    later({ ttl: 1, tags: ['c'] });
    expect(await cache.getEntry('k')).toMatchObject({ expiresAfter: 20, tags: ['a', 'b'] });
  });

  test('a refresh that skips is put off, and not repeated on every read', async () => {
    const loader = vi.fn(deciding({ skip: true }));
    const { cache, clock } = create({ refreshAfterWrite: 100, loader });
    await cache.set('k', 'old');
    clock.advance(100);
    await cache.refresh('k');
    for (const _ of range(5)) expect(await cache.get('k')).toBe('old');
    expect(cache.policy.refresh.inFlight().size).toBe(0);
    expect(loader).toHaveBeenCalledTimes(1);
    clock.advance(100);
    await cache.get('k');
    await eventually(() => expect(loader).toHaveBeenCalledTimes(2));
  });

  test('a lifetime that is already past stores nothing', async () => {
    const { cache } = create();
    expect(await cache.getOrLoad('k', deciding({ ttl: -5 }))).toBe('loaded');
    expect(await cache.has('k')).toBe(false);
  });

  test.each(['loaded', null])(
    'skip gives %s to the caller, and leaves the entry',
    async (value) => {
      const { cache } = create({ loader: deciding({ skip: true }, value) });
      expect(await cache.getOrLoad('absent')).toBe(value);
      await cache.set('k', 'old');
      expect(await cache.refresh('k')).toBe(value);
      expect([...(await cache.getAll(['absent', 'k']))]).toEqual([['k', 'old']]);
    },
  );

  test.each([
    [{ tag: 'a' }, /setOptions has no option "tag"/],
    [{ tags: 'a' }, /tags must be an array/],
    [{ ttl: 'soon' }, /ttl/],
    [{ skip: 1 }, /skip must be/],
  ])('%j fails the load', async (options, message) => {
    const { cache } = create();
    await expect(cache.getOrLoad('k', deciding(options))).rejects.toThrow(message);
    expect(await cache.has('k')).toBe(false);
  });

  test('a bulk loader decides for each key', async () => {
    const { cache } = create({
      keyOf: ({ id }) => id,
      bulkLoader(keys, { setOptions }) {
        setOptions(keys[0], { ttl: 5, tags: ['first'] });
        setOptions({ id: 2 }, { skip: true });
        setOptions({ id: 'not asked for' }, { ttl: 1 });
        return new Map(keys.map((key) => [key, key.id]));
      },
    });
    const keys = [1, 2, 3].map((id) => ({ id }));
    expect([...(await cache.getOrLoadAll(keys)).values()]).toEqual([1, 2, 3]);
    expect(await Promise.all(keys.map((key) => cache.getEntry(key)))).toMatchObject([
      { expiresAfter: 5, tags: ['first'] },
      undefined,
      { expiresAfter: Infinity, tags: [] },
    ]);
  });

  test("a refresh keeps the caller's options, and not those of the last loader", async () => {
    const decisions = [{ ttl: 5_000, tags: ['v1'] }, { tags: ['v2'] }, {}];
    const { cache, clock } = create({
      refreshAfterWrite: 10,
      loader(_key, { setOptions }) {
        setOptions(decisions.shift());
        return decisions.length;
      },
    });
    await cache.getOrLoad('k', { ttl: 100, tags: ['mine'] });
    for (const value of [1, 0]) {
      clock.advance(10);
      await cache.get('k');
      const entry = { value, expiresAfter: 100, tags: ['mine', 'v2'] };
      await eventually(async () => expect(await cache.getEntry('k')).toMatchObject(entry));
    }
  });

  test.each([
    [undefined, 40],
    [100, 100],
  ])("a loader's ttl overrides expiry for one result, with a caller's of %s", async (ttl, next) => {
    const expiry = { afterCreate: () => 30, afterUpdate: () => 40, afterRead: () => 50 };
    const { cache } = create({ expiry, loader: () => 'refreshed' });
    await cache.getOrLoad('k', deciding({ ttl: 5_000 }), { ttl });
    await cache.get('k');
    expect(await cache.getEntry('k')).toMatchObject({ expiresAfter: 5_000 });
    await cache.refresh('k');
    expect(await cache.getEntry('k')).toMatchObject({ value: 'refreshed', expiresAfter: next });
  });

  test("a loader that hands back an expired value keeps its own tags, and not the caller's", async () => {
    const { cache } = create({ staleIfError: '1h', loader: (_key, { oldValue }) => oldValue });
    await cache.getOrLoad('k', deciding({ tags: ['named'] }), { ttl: 100, tags: ['mine'] });
    for (const _ of range(2)) {
      expect(await cache.expireByTag('named')).toBe(1);
      await cache.getOrLoad('k');
      expect(await cache.getEntry('k')).toMatchObject({ expiresAfter: Infinity, tags: ['named'] });
    }
  });

  for (const removal of ['deleteByTag', 'expireByTag']) {
    test(`a tag that is named after ${removal} obeys it, and no other does`, async () => {
      const { calls, loader } = gatedLoader();
      const { cache } = create({ loader });
      const loads = ['gone', 'kept'].map((key) => cache.getOrLoad(key));
      await eventually(() => expect(calls).toHaveLength(2));
      await cache[removal]('gone');
      for (const { key, context, resolve } of calls) {
        context.setOptions({ tags: [key] });
        resolve(key);
      }
      expect(await Promise.all(loads)).toEqual(['gone', 'kept']);
      expect([await cache.has('gone'), await cache.has('kept')]).toEqual([false, true]);
    });
  }

  test.each([
    ['getOrLoad', (cache) => cache.getOrLoad('k')],
    ['getOrLoadAll', async (cache) => (await cache.getOrLoadAll(['k'])).get('k')],
    ['refresh', (cache) => cache.refresh('k')],
  ])('a %s that came after the deletion does not get the value from before it', async (_, ask) => {
    const { calls, loader } = gatedLoader();
    const { cache } = create({ loader });
    const early = cache.getOrLoad('k');
    await eventually(() => expect(calls).toHaveLength(1));
    await cache.deleteByTag('t');
    const late = ask(cache);
    for (const [at, value] of ['before', 'after'].entries()) {
      await eventually(() => expect(calls).toHaveLength(at + 1));
      calls[at].context.setOptions({ tags: ['t'] });
      calls[at].resolve(value);
    }
    expect([await early, await late, await cache.get('k')]).toEqual(['before', 'after', 'after']);
  });

  test.each(['written', null])('nor does its new load undo a write of %s', async (written) => {
    const { calls, loader } = gatedLoader();
    const { cache } = create({ loader });
    const early = cache.getOrLoad('k');
    await eventually(() => expect(calls).toHaveLength(1));
    await cache.deleteByTag('t');
    const late = cache.getOrLoad('k');
    await cache.set('k', written);
    calls[0].context.setOptions({ tags: ['t'] });
    calls[0].resolve('before');
    expect([await early, await late, await cache.get('k')]).toEqual(['before', written, written]);
    expect(calls).toHaveLength(1);
  });

  test.runIf(kind === 'the core')('a deletion that is forgotten is still obeyed', async () => {
    const { calls, loader } = gatedLoader();
    const { cache } = create({ loader });
    const loads = [cache.getOrLoad('tagged'), cache.getOrLoad('plain')];
    for (const tag of range(5_000)) cache.deleteByTag(`${tag}`);
    calls[0].context.setOptions({ tags: ['0'] });
    for (const { resolve } of calls) resolve(1);
    await Promise.all(loads);
    expect([...cache.keys()]).toEqual(['plain']);
  });

  test.skipIf(kind === 'the core')("they hold for a processor's load", async () => {
    const { cache } = create({
      readThrough: true,
      loader: (key, context) =>
        deciding({ ttl: 7, tags: ['t'], skip: key === 'skipped' })(key, context),
    });
    await cache.invokeAll(['read', 'skipped'], (entry) => entry.value);
    await cache.invoke('edited', (entry) => entry.set('edited'));
    expect(await cache.getEntry('read')).toMatchObject({ expiresAfter: 7, tags: ['t'] });
    expect(await cache.getEntry('edited')).toMatchObject({ value: 'edited', tags: ['t'] });
    expect(await cache.has('skipped')).toBe(false);
  });
});

overEveryKind('refreshAfter', (create) => {
  test('each entry has its own age, which each write chooses anew', async () => {
    const { cache, clock } = create({ refreshAfter: (_key, value) => value, loader: () => 500 });
    await cache.setAll([
      ['soon', 10],
      ['late', 1_000],
      ['never', Infinity],
    ]);
    clock.advance(10);
    await cache.getAll(['soon', 'late', 'never']);
    await eventually(async () => expect((await cache.getEntry('soon')).refreshableAfter).toBe(500));
    expect((await cache.getEntry('late')).refreshableAfter).toBe(990);
    expect(cache.stats().loadCount).toBe(1);
  });

  test('one that returns nonsense fails the write, and changes nothing', async () => {
    const { cache } = create({ refreshAfter: (_key, value) => value });
    await cache.set('k', 5);
    await expect(async () => cache.set('k', 'soon')).rejects.toThrow(/refreshAfter/);
    expect(await cache.get('k')).toBe(5);
  });

  test('it excludes refreshAfterWrite', () => {
    const refreshAfter = () => 1;
    expect(() => create({ refreshAfter, refreshAfterWrite: 1 })).toThrow(/excludes/);
    const { refresh } = create({ refreshAfter }).cache.policy;
    expect(() => Reflect.set(refresh, 'afterWrite', 5)).toThrow(/excludes/);
  });
});
