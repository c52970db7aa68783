import { expect, test, vi } from 'vitest';
import { CacheClosedError, LoadCycleError, LoadTimeoutError } from '../../src/index.js';
import { Backend, LOAD_PATHS, watch } from '../support/backend.js';
import { FAILURE, FrozenHost, fail, fixture, range, settle } from '../support/fixture.js';
import { overMatrix, type Variant } from '../support/matrix.js';

overMatrix(({ create, key }) => {
  for (const path of LOAD_PATHS) {
    function setUp(options?: Parameters<Variant['create']>[0]) {
      const backend = new Backend();
      const made = create({ [path.through]: backend[path.through], ...options });
      async function load(terms?: Parameters<typeof path.load>[2], id = 1) {
        const outcome = watch(path.load(made.cache, key(id), terms));
        await settle();
        return outcome;
      }
      return { ...made, calls: backend.calls, load };
    }
    const it = (title: string, body: () => Promise<void>) => test(`${path.name}: ${title}`, body);

    it('callers share one load, which stores with their ttl and tags', async () => {
      const { cache, calls, load } = setUp();
      const callers = [await load({ ttl: 50, tags: ['a'] }), await load({ tags: ['b'] })];
      expect([cache.size, cache.has(key(1)), cache.get(key(1))]).toEqual([0, false, undefined]);
      await calls[0].answer('v');
      expect([...callers, await load()]).toEqual(Array(3).fill({ value: 'v' }));
      expect(calls.map((call) => call.keys)).toEqual([[key(1)]]);
      expect(cache.getEntry(key(1))).toMatchObject({ expiresAfter: 50, tags: ['a', 'b'] });
    });

    it('falsy values are stored, and undefined is not', async () => {
      const { cache, calls, load } = setUp();
      for (const [id, value] of [0, '', false, null, Number.NaN, undefined].entries()) {
        const caller = await load(undefined, id);
        await calls[id].answer(value);
        expect(caller).toStrictEqual({ value });
        if (value !== undefined) expect(await load(undefined, id)).toStrictEqual({ value });
      }
      expect(cache.size).toBe(5);
    });

    it('a write or removal takes away the right to store', async () => {
      const { cache, calls, load } = setUp();
      const interruptions = [
        () => cache.set(key(1), 'set'),
        () => cache.set(key(1), 'set', 0),
        () => cache.set(key(1), undefined),
        () => cache.setAll([[key(1), 'set']]),
        () => cache.getOrInsert(key(1), 'set'),
        () => cache.compute(key(1), () => undefined),
        () => cache.delete(key(1)),
        () => cache.deleteAll([key(1)]),
        () => cache.deleteByTag('tag'),
        () => cache.clear(),
      ];
      for (const interrupt of interruptions) {
        cache.clear();
        calls.length = 0;
        const early = await load({ tags: ['tag'] });
        interrupt();
        const left = cache.peek(key(1));
        const late = await load({ maxAge: 0 });
        await calls[0].answer('outdated');
        expect([early, late, cache.peek(key(1))]).toEqual([{ value: 'outdated' }, {}, left]);
        await calls[1].answer('fresh');
        expect([late, cache.peek(key(1))]).toEqual([{ value: 'fresh' }, 'fresh']);
      }
    });

    it('a failure rejects every waiter and is not cached', async () => {
      const { calls, load } = setUp();
      const callers = [await load(), await load()];
      await calls[0].fail();
      callers.push(await load());
      await calls[1].answer('v');
      expect(callers).toEqual([{ error: FAILURE }, { error: FAILURE }, { value: 'v' }]);
    });

    it('a loader that throws at once rejects in the same way', async () => {
      const { cache, load } = setUp({ [path.through]: fail });
      expect(await Promise.all([load(), load()])).toEqual(Array(2).fill({ error: FAILURE }));
      expect(cache.size).toBe(0);
    });

    it('an abort rejects one caller, and the load only once all have left', async () => {
      const { cache, calls, load } = setUp();
      const [first, second] = [new AbortController(), new AbortController()];
      const callers = [await load({ signal: first.signal }), await load({ signal: second.signal })];
      first.abort('first');
      await settle();
      expect([callers, calls[0].signal.aborted]).toEqual([[{ error: 'first' }, {}], false]);
      second.abort('second');
      const late = await load();
      expect([callers[1], calls[0].signal.aborted]).toEqual([{ error: 'second' }, true]);
      await calls[0].answer('abandoned');
      expect(cache.size).toBe(0);
      await calls[1].answer('v');
      expect(late).toEqual({ value: 'v' });
      expect(await load({ signal: first.signal }, 2)).toEqual({ error: 'first' });
      expect(calls).toHaveLength(2);
    });

    it('a flood of maxAge 0 shares one load, while others get the old value', async () => {
      const { cache, calls, load } = setUp();
      cache.set(key(1), 'old');
      const flood = await Promise.all(range(20).map(() => load({ maxAge: 0 })));
      expect([await load(), calls.length]).toEqual([{ value: 'old' }, 1]);
      await calls[0].answer('new');
      expect(flood).toEqual(Array(20).fill({ value: 'new' }));
    });

    it('a load times out, and its late answer is dropped', async () => {
      const { cache, clock, calls, load } = setUp({ loadTimeout: '1s' });
      const caller = await load();
      clock.advance(999);
      expect(calls[0].signal.aborted).toBe(false);
      clock.advance(1);
      await calls[0].answer('late');
      expect(caller.error).toBeInstanceOf(LoadTimeoutError);
      expect(caller.error).toMatchObject({ code: 'CORTADO_LOAD_TIMEOUT' });
      expect([calls[0].signal.reason, cache.size]).toEqual([caller.error, 0]);
    });

    it('a hung load frees its key and its turn even if timers never fire', async () => {
      const clock = new FrozenHost();
      const { calls, load } = setUp({ loadTimeout: 100, maxConcurrentLoads: 1, clock });
      const callers = [await load()];
      clock.time = 100;
      callers.push(await load());
      await calls[1].answer('v');
      expect(callers).toEqual([{ error: expect.any(LoadTimeoutError) }, { value: 'v' }]);
    });

    it('an expired value stands in for a failed load, for so long and for loads only', async () => {
      const { cache, clock, calls, load, takeErrors } = setUp({ staleIfError: 50 });
      cache.set(key(1), 'stale', 100);
      clock.advance(149);
      const callers = [await load(), await load()];
      await calls[0].fail();
      expect([cache.get(key(1)), cache.has(key(1)), cache.size, [...cache]]).toEqual([
        undefined,
        false,
        0,
        [],
      ]);
      expect(takeErrors()).toEqual([[FAILURE, { source: 'load', key: key(1) }]]);
      callers.push(await load());
      clock.advance(1);
      await calls[1].fail();
      expect(callers).toEqual([{ value: 'stale' }, { value: 'stale' }, { error: FAILURE }]);
    });

    it('a deleted value does not stand in', async () => {
      const { cache, clock, calls, load } = setUp({ staleIfError: 50 });
      const removals = [
        () => cache.delete(key(1)),
        () => cache.deleteByTag('tag'),
        () => cache.deleteWhere(() => true),
        () => cache.clear(),
      ];
      for (const [at, remove] of removals.entries()) {
        cache.set(key(1), 'stale', { ttl: 100, tags: ['tag'] });
        clock.advance(100);
        const caller = await load();
        remove();
        await calls[at].fail();
        expect(caller).toEqual({ error: FAILURE });
      }
    });

    it('a loader that asks for its own key is told so', async () => {
      const { cache, load } = setUp({ [path.through]: () => path.load(cache, key(1)) });
      const { error } = await load();
      expect(error).toBeInstanceOf(LoadCycleError);
      expect(error).toMatchObject({ code: 'CORTADO_LOAD_CYCLE' });
    });

    it('close aborts running and queued loads, and leaves the entries', async () => {
      const clock = new FrozenHost();
      const { cache, calls, load } = setUp({ maxConcurrentLoads: 1, loadTimeout: 100, clock });
      cache.set(key(9), 'kept', 100);
      const callers = [await load(), await load(undefined, 2)];
      const batched = watch(path.load(cache, key(3)));
      cache.close();
      cache[Symbol.dispose]();
      await calls[0].answer('late');
      callers.push(batched, await load(undefined, 4));
      expect(callers).toEqual(Array(4).fill({ error: expect.any(CacheClosedError) }));
      expect([calls.length, calls[0].signal.aborted]).toEqual([1, true]);
      expect([...cache.set(key(8), 'new', 1).values(), clock.timers.size]).toEqual([
        'kept',
        'new',
        0,
      ]);
    });
  }
});

test.each([0, '1h'])(
  'a load after expiry inherits nothing (staleIfError: %s)',
  async (staleIfError) => {
    const { cache, clock } = fixture({ staleIfError, loader: () => 2 });
    cache.set('a', 1, { ttl: 10, tags: ['t'] });
    clock.advance(20);
    await cache.getOrLoad('a');
    expect(cache.getEntry('a')).toMatchObject({ value: 2, expiresAfter: Infinity, tags: [] });
  },
);

test('a signal that has aborted already rejects a call that would have hit', async () => {
  const { cache } = fixture();
  const signal = AbortSignal.abort('gone');
  await expect(cache.set(1, 'a').getOrLoad(1, { signal })).rejects.toBe('gone');
  await expect(cache.getOrLoadAll([1], { signal })).rejects.toBe('gone');
});

test('a signal that aborts while the key is being identified starts no load', async () => {
  const controller = new AbortController();
  const { loader, calls } = new Backend();
  const { cache } = fixture({ loader, keyOf: (key) => controller.abort('gone') ?? key });
  const caller = watch(cache.getOrLoad(1, { signal: controller.signal }));
  await settle();
  expect([caller, calls]).toEqual([{ error: 'gone' }, []]);
});

test('a caller with a signal gets the failure of its load', async () => {
  const { signal } = new AbortController();
  const caller = watch(fixture({ loader: fail }).cache.getOrLoad(1, { signal }));
  await settle();
  expect(caller).toEqual({ error: FAILURE });
});

test('a caller without tags or a loader may join a load that has them', async () => {
  const { cache } = fixture();
  const first = cache.getOrLoad(1, { loader: () => 'v', tags: ['tag'] });
  expect(await Promise.all([first, cache.getOrLoad(1)])).toEqual(['v', 'v']);
  expect(cache.getEntry(1)?.tags).toEqual(['tag']);
});

test('an outdated load that fails leaves its successor the right to store', async () => {
  const { loader, calls } = new Backend();
  const { cache } = fixture({ loader });
  watch(cache.getOrLoad(1));
  cache.delete(1);
  watch(cache.getOrLoad(1));
  await calls[0].fail();
  await calls[1].answer('v');
  expect(cache.peek(1)).toBe('v');
});

test.each(['close', 'abort'])('no stale value stands in for a load ended by %s', async (how) => {
  const controller = new AbortController();
  const { loader, calls } = new Backend();
  const { cache, clock, takeErrors } = fixture({ loader, staleIfError: 100 });
  cache.set(1, 'stale', 10);
  clock.advance(10);
  const caller = watch(cache.getOrLoad(1, { signal: controller.signal }));
  if (how === 'close') cache.close();
  else controller.abort();
  await calls[0].fail();
  expect([Object.keys(caller), takeErrors()]).toEqual([['error'], []]);
});

test('without staleIfError, a value that is too old for the caller does not stand in', async () => {
  const { cache } = fixture({ loader: fail });
  await expect(cache.set(1, 'old').getOrLoad(1, { maxAge: 0 })).rejects.toBe(FAILURE);
});

test('a load that a caller awaits is not handed to waitUntil', async () => {
  const waitUntil = vi.fn();
  await fixture({ loader: () => 'v', waitUntil }).cache.getOrLoad(1);
  expect(waitUntil).not.toHaveBeenCalled();
});

test('a timer that fires after its load has ended counts for nothing', async () => {
  const timers: (() => void)[] = [];
  const setTimer = (callback: () => void) => {
    timers.push(callback);
    return () => {};
  };
  const { loader, calls } = new Backend();
  const { cache } = fixture({ loader, loadTimeout: 10, clock: { now: () => 0, setTimer } });
  watch(cache.getOrLoad(1));
  await calls[0].answer('v');
  timers[0]();
  expect(calls[0].signal.aborted).toBe(false);
});

test('a loader that is called for a new key has no old value to see', async () => {
  const { cache } = fixture({ weakValues: true, loader: (_key, { oldValue }) => ({ oldValue }) });
  expect(await cache.getOrLoad(1)).toEqual({ oldValue: undefined });
});
