import { describe, expect, test } from 'vitest';
import type { CacheOptions } from '../../src/index.js';
import { Backend, LOAD_PATHS, watch } from '../support/backend.js';
import { FAILURE, FrozenHost, fail, fixture, range, settle } from '../support/fixture.js';
import { overMatrix } from '../support/matrix.js';

overMatrix(({ create, key }) => {
  describe.each(['loader', 'bulkLoader'] as const)('refresh-ahead through %s', (through) => {
    function due() {
      const backend = new Backend();
      const made = create({ refreshAfterWrite: 100, [through]: backend[through] });
      made.cache.set(key(1), 'old', { ttl: '1d', tags: ['tag'] });
      made.clock.advance(100);
      async function read() {
        const value = made.cache.get(key(1));
        await settle();
        return value;
      }
      return { ...made, calls: backend.calls, read };
    }

    test('ten reads get the old value and start one reload, which keeps ttl and tags', async () => {
      const { cache, clock, calls, read } = due();
      void [cache.peek(key(1)), cache.has(key(1)), cache.getEntry(key(1)), [...cache]];
      await settle();
      expect(calls).toEqual([]);
      for (const _ of range(10)) expect(await read()).toBe('old');
      expect([...cache.policy.refresh.inFlight().keys()]).toEqual([key(1)]);
      await calls[0].answer('new');
      expect(cache.getEntry(key(1))).toMatchObject({ expiresAfter: 86_400_000, tags: ['tag'] });
      clock.advance(99);
      expect([await read(), calls.length]).toEqual(['new', 1]);
    });

    test('undefined removes the entry', async () => {
      const { cache, calls, read } = due();
      await read();
      await calls[0].answer();
      expect(cache.size).toBe(0);
    });

    test('a write or removal meanwhile wins', async () => {
      for (const act of ['set', 'delete', 'clear', 'deleteByTag', 'deleteWhere'] as const) {
        const { cache, calls, read } = due();
        await read();
        if (act === 'deleteByTag') cache.deleteByTag('tag');
        else if (act === 'deleteWhere') cache.deleteWhere(() => true);
        else cache[act](key(1), 'set');
        await calls[0].answer('outdated');
        expect(cache.peek(key(1))).toBe(act === 'set' ? 'set' : undefined);
      }
    });

    test("the reload does not heed its caller's signal", async () => {
      const { cache, calls } = due();
      const controller = new AbortController();
      const { signal } = controller;
      expect(await cache.getOrLoad(key(1), { signal })).toBe('old');
      const joiner = watch(cache.getOrLoad(key(1), { signal, maxAge: 0 }));
      controller.abort('gone');
      await settle();
      expect([joiner, calls[0].signal.aborted]).toEqual([{ error: 'gone' }, false]);
      await calls[0].answer('new');
      expect(cache.peek(key(1))).toBe('new');
    });

    test('a failure keeps the old value and is retried ever later, until one succeeds', async () => {
      const { cache, clock, calls, read, takeErrors } = due();
      const waits = [];
      for (const attempt of range(10)) {
        await read();
        await calls[attempt].fail();
        expect(takeErrors()).toEqual([[FAILURE, { source: 'refresh', key: key(1) }]]);
        const wait = cache.getEntry(key(1))?.refreshableAfter as number;
        clock.advance(wait - 1);
        expect([await read(), calls.length]).toEqual(['old', attempt + 1]);
        clock.advance(1);
        waits.push(wait);
      }
      expect(waits[1]).toBeGreaterThan(waits[0]);
      expect(waits[9]).toBe(waits[8]);
      await read();
      await calls[10].answer('new');
      expect(cache.getEntry(key(1))?.refreshableAfter).toBe(100);
    });
  });
});

describe.each(LOAD_PATHS)('refreshing $name', (path) => {
  function setUp(options?: CacheOptions<unknown, unknown>) {
    const backend = new Backend();
    const made = fixture({ [path.through]: backend[path.through], ...options });
    made.cache.set(1, 'old');
    return { ...made, calls: backend.calls };
  }

  test('serves the old value meanwhile and shares one reload', async () => {
    const { cache, calls, removals } = setUp();
    const callers = [watch(path.refresh(cache, 1)), watch(path.refresh(cache, 1))];
    await settle();
    expect([await path.load(cache, 1), calls.length]).toEqual(['old', 1]);
    await calls[0].answer('new');
    expect(callers).toEqual([{ value: 'new' }, { value: 'new' }]);
    expect(removals).toEqual([[1, 'old', 'replaced']]);
  });

  test('rejects and reports a failure, though staleIfError is set', async () => {
    const { cache, takeErrors } = setUp({ [path.through]: fail, staleIfError: 100 });
    await expect(path.refresh(cache, 1)).rejects.toBe(FAILURE);
    await settle();
    expect([takeErrors().length, cache.get(1)]).toEqual([1, 'old']);
  });

  test('does not extend the absolute age', async () => {
    const { cache, clock, calls } = setUp({ expireAfterCreate: 100 });
    clock.advance(60);
    void path.refresh(cache, 1);
    await settle();
    await calls[0].answer('new');
    expect(cache.getEntry(1)).toMatchObject({ value: 'new', age: 0, expiresAfter: 40 });
  });

  test('keeps the old value if the weigher refuses the new one', async () => {
    const weigher = (_key: unknown, value: unknown) => (value === 'old' ? 1 : fail());
    const { cache, calls, takeErrors } = setUp({ maximumWeight: 10, weigher });
    const caller = watch(path.refresh(cache, 1));
    await settle();
    await calls[0].answer('new');
    expect([caller, takeErrors().length, cache.get(1)]).toEqual([{ error: FAILURE }, 1, 'old']);
  });

  test('is handed to waitUntil as work that never rejects', async () => {
    const handed: object[] = [];
    const { cache, calls, takeErrors } = setUp({ waitUntil: (work) => handed.push(watch(work)) });
    watch(path.refresh(cache, 1));
    await settle();
    expect(handed).toStrictEqual([{}]);
    await calls[0].fail();
    expect([handed, takeErrors().length]).toStrictEqual([[{ value: undefined }], 1]);
  });
});

test('a refresh that nobody awaits is no unhandled rejection', async () => {
  const { cache, takeErrors } = fixture({ loader: fail });
  void cache.refresh(1);
  void cache.refreshAll([2, 3]);
  await settle();
  expect(takeErrors().map(([, { key }]) => key)).toEqual([1, 2, 3]);
});

test('a refresh that nobody awaits is no unhandled rejection after close either', async () => {
  const { cache } = fixture({ loader: new Backend().loader });
  void cache.refresh(1);
  cache.close();
  void cache.refresh(2);
  void cache.refreshAll([3]);
  await settle();
  await expect(cache.refresh(2)).rejects.toMatchObject({ code: 'CORTADO_CLOSED' });
});

test("a refresh gets the old value, and uses the reader's own loader", async () => {
  const { cache, clock } = fixture({ refreshAfterWrite: 10 });
  cache.set(1, 'old');
  clock.advance(10);
  expect(cache.get(1)).toBe('old');
  expect(await cache.getOrLoad(1, (_key, { oldValue }) => `after ${oldValue}`)).toBe('old');
  await settle();
  expect(cache.peek(1)).toBe('after old');
});

test('a hung refresh is timed out and retried even if timers never fire', async () => {
  const [clock, { loader, calls }] = [new FrozenHost(), new Backend()];
  const { cache, takeErrors } = fixture({ clock, loader, refreshAfterWrite: 10, loadTimeout: 50 });
  cache.set(1, 'old');
  for (clock.time of [10, 60, 100]) cache.get(1);
  await calls[1].answer('new');
  expect([cache.peek(1), takeErrors().length]).toEqual(['new', 1]);
});

test.each([1, 2])(
  'a back-off from before refresh-ahead was on ends with a write of key %i',
  async (key) => {
    const { cache, takeErrors } = fixture<number, string>({
      maximumSize: 1,
      loader: fail,
      onRemoval: undefined,
    });
    await cache.set(1, 'old').refresh(1).catch(settle);
    cache.set(key, 'new').policy.refresh.afterWrite = 10;
    expect([takeErrors().length, cache.getEntry(key)?.refreshableAfter]).toEqual([1, 10]);
  },
);

test("one key's back-off does not pass to the key that takes its place", async () => {
  const { cache, takeErrors } = fixture<number, string>({
    maximumSize: 1,
    loader: fail,
    refreshAfterWrite: 10,
  });
  cache.set(1, 'old');
  for (const _ of range(5)) await cache.refresh(1).catch(settle);
  expect([takeErrors().length, cache.set(2, 'v').getEntry(2)?.refreshableAfter]).toEqual([5, 10]);
});

test.each([
  [0, [10, 20, 40]],
  [100, [100, 200, 400]],
])('with a refresh age of %i, retries wait %j', async (refreshAfterWrite, expected) => {
  const { cache, takeErrors } = fixture({ loader: fail, refreshAfterWrite });
  cache.set(1, 'old');
  const waits = [];
  for (const _ of expected) {
    await cache.refresh(1).catch(settle);
    waits.push(cache.getEntry(1)?.refreshableAfter);
  }
  expect([waits, takeErrors().length]).toEqual([expected, 3]);
});

test('jitter shortens the wait for a retry as it does the refresh age', async () => {
  const { cache, clock, takeErrors } = fixture({
    loader: fail,
    refreshAfterWrite: 100,
    jitter: 0.5,
  });
  const age = cache.set(1, 'old').getEntry(1)?.refreshableAfter as number;
  clock.advance(100);
  await cache.refresh(1).catch(settle);
  expect(cache.getEntry(1)?.refreshableAfter).toBeCloseTo(age);
  takeErrors();
});

test('a back-off stays with its key when storage grows and shrinks', async () => {
  const { cache, clock, takeErrors } = fixture({ loader: fail, refreshAfterWrite: 100 });
  cache.set('first', 1).set('failing', 1).set('last', 1);
  clock.advance(100);
  await cache.refresh('failing').catch(settle);
  for (const id of range(100)) cache.set(id, id);
  cache.deleteAll(['first', ...range(100)]);
  cache.cleanUp();
  const waits = ['failing', 'last'].map((key) => cache.getEntry(key)?.refreshableAfter);
  expect([waits, takeErrors().length]).toEqual([[100, 0], 1]);
});

test('a due entry is simply served if there is no loader, or the cache is closed', async () => {
  const [bare, closed] = [undefined, fail].map(
    (loader) => fixture({ loader, refreshAfterWrite: 0 }).cache,
  );
  await bare.getOrLoad(1, () => 'old');
  closed.set(1, 'old').close();
  expect([bare.get(1), closed.get(1)]).toEqual(['old', 'old']);
});

test('refreshAll rejects rather than throws when its keys are no list', async () => {
  await expect(fixture({ loader: fail }).cache.refreshAll(1 as never)).rejects.toThrow(TypeError);
});

test('a failure that a refresh and a load share is reported once', async () => {
  const { loader, calls } = new Backend();
  const { cache, takeErrors } = fixture({ loader, staleIfError: 100 });
  watch(cache.set(1, 'old').refresh(1));
  const joiner = watch(cache.getOrLoad(1, { maxAge: 0 }));
  await calls[0].fail();
  expect([joiner, takeErrors()]).toEqual([
    { value: 'old' },
    [[FAILURE, { source: 'refresh', key: 1 }]],
  ]);
});

test('two requests for one refresh report its failure once', async () => {
  const { cache, takeErrors } = fixture({ loader: fail });
  await Promise.allSettled([cache.refresh(1), cache.refresh(1)]);
  await settle();
  expect(takeErrors()).toHaveLength(1);
});

test('a refresh keeps a ttl exactly, whenever it was written and whatever the jitter', async () => {
  const { cache, clock } = fixture({ jitter: 0.5, loader: () => 'new' });
  clock.advance(500);
  const lifetime = cache.set(1, 'old', 1000).getEntry(1)?.expiresAfter as number;
  await cache.refresh(1);
  expect(cache.getEntry(1)?.expiresAfter).toBeCloseTo(lifetime);
});
