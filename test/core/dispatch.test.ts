import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { describe, expect, test, vi } from 'vitest';
import { CacheClosedError, LoadTimeoutError } from '../../src/index.js';
import { Backend, LOAD_PATHS, watch } from '../support/backend.js';
import { FAILURE, fixture, range, settle } from '../support/fixture.js';
import { overMatrix } from '../support/matrix.js';

const echo = (keys: unknown[]) => new Map(keys.map((key) => [key, key]));
const ECHOES = { loader: (key: unknown) => key, bulkLoader: echo };

overMatrix(({ create, key, keys }) => {
  test('one bulk call loads what is neither cached nor loading, and order is kept', async () => {
    const { loader, bulkLoader, calls } = new Backend();
    const { cache } = create({ loader, bulkLoader });
    void cache.set(key(2), 'cached').getOrLoad(key(3));
    const result = cache.getOrLoadAll(keys(4, 3, 2, 1, 4, 5));
    expect(calls.map((call) => call.keys)).toEqual([keys(3), keys(4, 1, 5)]);
    await calls[1].answer('four', 'one');
    await calls[0].answer('joined');
    expect([...(await result).keys()]).toEqual(keys(4, 3, 2, 1));
    expect([...(await result).values()]).toEqual(['four', 'joined', 'cached', 'one']);
  });

  test('overlapping bulk loads settle every key, though one fails', async () => {
    const { bulkLoader, calls } = new Backend();
    const { cache } = create({ bulkLoader });
    const callers = [keys(1, 2), keys(2, 3), keys(3)].map((list) =>
      watch(cache.getOrLoadAll(list)),
    );
    await calls[0].fail();
    await calls[1].answer('c');
    expect(calls.map((call) => call.keys)).toEqual([keys(1, 2), keys(3)]);
    expect(callers).toEqual([
      { error: FAILURE },
      { error: FAILURE },
      { value: new Map([[key(3), 'c']]) },
    ]);
  });

  test("one tick's misses are batched, up to maxBatchSize", async () => {
    const bulkLoader = vi.fn(echo);
    const { cache } = create({ bulkLoader, maxBatchSize: 2 });
    const wanted = keys(1, 2, 1, 3);
    expect(await Promise.all(wanted.map((each) => cache.getOrLoad(each)))).toEqual(wanted);
    await cache.refreshAll(keys(1, 2, 3));
    const batches = [keys(1, 2), keys(3)];
    expect(bulkLoader.mock.calls.map(([batch]) => batch)).toEqual([...batches, ...batches]);
  });

  test('a key that is deleted during a bulk load is the only one not stored', async () => {
    const { bulkLoader, calls } = new Backend();
    const { cache } = create({ bulkLoader });
    const result = cache.getOrLoadAll(keys(1, 2));
    cache.delete(key(1));
    await calls[0].answer('a', 'b');
    expect([(await result).size, [...cache.values()]]).toEqual([2, ['b']]);
  });
});

describe.each(LOAD_PATHS)('$name', ({ through, load }) => {
  test('1,000 concurrent loads on a cache of 10 all succeed', async () => {
    const { cache } = fixture({ maximumSize: 10, [through]: ECHOES[through] });
    expect(await Promise.all(range(1000).map((id) => load(cache, id)))).toEqual(range(1000));
    expect(cache.size).toBe(10);
  });

  function limited() {
    const backend = new Backend();
    const made = fixture({ maxConcurrentLoads: 2, loadTimeout: 100, [through]: backend[through] });
    async function start(id: number, signal?: AbortSignal) {
      const outcome = watch(load(made.cache, id, { signal }));
      await settle();
      return outcome;
    }
    const started = () => backend.calls.flatMap((call) => call.keys);
    return { ...made, calls: backend.calls, start, started };
  }

  test('loads past the limit wait in order, and an abandoned one never starts', async () => {
    const { clock, calls, start, started } = limited();
    const controller = new AbortController();
    for (const id of range(5)) await start(id, id === 2 ? controller.signal : undefined);
    const last = await start(5);
    controller.abort();
    expect(started()).toEqual([0, 1]);
    clock.advance(50);
    await calls[1].fail();
    expect(started()).toEqual([0, 1, 3]);
    clock.advance(50);
    await settle();
    expect([started(), calls[2].signal.aborted]).toEqual([[0, 1, 3, 4], false]);
    await calls[2].answer('v');
    clock.advance(100);
    await settle();
    expect(last.error).toBeInstanceOf(LoadTimeoutError);
  });

  test('abandoned loads do not pile up behind a hung one', async () => {
    const { cache, start, queueLength } = limited();
    for (const id of range(2)) await start(id);
    for (const id of range(500, 2)) {
      const controller = new AbortController();
      await start(id, controller.signal);
      controller.abort();
    }
    expect(queueLength()).toBeLessThan(100);
    cache.close();
  });

  test("a queued loader runs in its own caller's async context", async () => {
    const tenant = new AsyncLocalStorage<number>();
    const loaders = {
      loader: () => settle().then(() => tenant.getStore()),
      bulkLoader: ([key]: unknown[]) => settle().then(() => new Map([[key, tenant.getStore()]])),
    };
    const { cache } = fixture({ maxConcurrentLoads: 1, [through]: loaders[through] });
    const results = [];
    for (const id of range(5)) {
      results.push(tenant.run(id, () => load(cache, id)));
      // Long enough for a batch to close, and too short for a load to end.
      for (const _ of range(50)) await undefined;
    }
    expect(await Promise.all(results)).toEqual(range(5));
  });

  test('a long-lived signal has one listener during loads and none after', async () => {
    const { cache } = fixture({ [through]: ECHOES[through] });
    const { signal } = new AbortController();
    const loads = Promise.all(range(50).map((id) => load(cache, id, { signal })));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    await loads;
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  });

  test("a caller's loader is used in place of the cache's", async () => {
    const { cache } = fixture({ [through]: ECHOES[through] });
    expect(await load(cache, 1, { loader: () => 'own' })).toBe('own');
  });

  test('a copy of the context still has the signal', async () => {
    let copy = {};
    const keep = (_keys: unknown, context: object) => {
      copy = { ...context };
      return new Map();
    };
    await load(fixture({ [through]: keep }).cache, 1);
    expect(copy).toHaveProperty('signal', expect.any(AbortSignal));
  });
});

test('a queue of 20,000 loads drains', async () => {
  const { cache } = fixture({ maxConcurrentLoads: 1, loader: ECHOES.loader });
  expect((await cache.getOrLoadAll(range(20_000))).size).toBe(20_000);
});

test('a load that is abandoned just as its turn comes passes the turn on', async () => {
  const { loader, calls } = new Backend();
  const { cache, clock } = fixture({ loader, maxConcurrentLoads: 1, loadTimeout: 100 });
  const controller = new AbortController();
  for (const id of range(3))
    watch(cache.getOrLoad(id, id === 1 ? { signal: controller.signal } : {}));
  clock.advance(100);
  controller.abort();
  await settle();
  await calls[1].answer('v');
  expect([...cache]).toEqual([[2, 'v']]);
});

test('a batch is aborted only when nobody waits for any of its keys', async () => {
  const { bulkLoader, calls } = new Backend();
  const { cache } = fixture({ bulkLoader });
  const controllers = range(3).map(() => new AbortController());
  for (const [id, { signal }] of controllers.entries()) watch(cache.getOrLoad(id, { signal }));
  controllers[0].abort();
  await settle();
  controllers[1].abort();
  expect([calls[0].keys, calls[0].signal.aborted]).toEqual([[1, 2], false]);
  controllers[2].abort();
  expect(calls[0].signal.aborted).toBe(true);
  await calls[0].fail();
});

test('a bulk loader may reorder its keys, and what it adds is ignored', async () => {
  const { cache } = fixture({ bulkLoader: (keys) => echo([...keys.splice(0).reverse(), 'extra']) });
  expect([...(await cache.getOrLoadAll([1, 2])).values()]).toEqual([1, 2]);
  expect([cache.size, await cache.getOrLoadAll([])]).toEqual([2, new Map()]);
});

test.each([[undefined], [[1]], [{ 1: 1 }]])(
  'a bulk result of %j is a clear error',
  async (result) => {
    const { cache } = fixture({ bulkLoader: () => result as never });
    await expect(cache.getOrLoad(1)).rejects.toThrow(/result of bulkLoader must be a Map/);
  },
);

test('a loader may load other keys', async () => {
  const { cache } = fixture<number, number>({
    async loader(n): Promise<number> {
      if (n < 2) return n;
      const [left, right] = (await cache.getOrLoadAll([n - 1, n - 2])).values();
      return left + right;
    },
  });
  expect(await cache.getOrLoad(40)).toBe(102_334_155);
});

test('nothing more is loaded once a loader has closed the cache', async () => {
  const loader = vi.fn(() => cache.close() ?? 'v');
  const { cache } = fixture({ loader: loader as () => unknown });
  await expect(cache.getOrLoadAll([1, 2, 3])).rejects.toThrow(CacheClosedError);
  await settle();
  expect([loader.mock.calls.length, cache.size]).toEqual([1, 0]);
});

test('with nothing to load with, a miss says what to add', async () => {
  const { cache } = fixture();
  for (const call of [cache.getOrLoad(1), cache.getOrLoadAll([1]), cache.refresh(1)]) {
    await expect(call).rejects.toThrow(/loader or a bulkLoader/);
  }
});

test('misses a few awaits apart share a batch', async () => {
  const batches: unknown[] = [];
  const { cache } = fixture({
    bulkLoader: (keys) => {
      batches.push(keys);
      return new Map();
    },
  });
  const after = async (awaits: number) => {
    for (let turn = 0; turn < awaits; turn++) await undefined;
    return cache.getOrLoad(awaits);
  };
  await Promise.all([0, 2, 9, 15].map(after));
  expect(batches).toEqual([[0, 2, 9, 15]]);
});

test('a long queue keeps its order and its limit while abandoned loads are pruned', async () => {
  const { loader, calls } = new Backend();
  const { cache } = fixture({ loader, maxConcurrentLoads: 1 });
  const ask = (id: number) => {
    const controller = new AbortController();
    watch(cache.getOrLoad(id, { signal: controller.signal }));
    if (id % 2) controller.abort();
  };
  range(20).forEach(ask);
  await calls[0].answer('v');
  range(80, 20).forEach(ask);
  for (const turn of range(49, 1)) {
    expect(calls).toHaveLength(turn + 1);
    await calls[turn].answer('v');
  }
  expect(calls.map(({ keys }) => keys[0])).toEqual(range(50).map((at) => 2 * at));
});

test('a timeout runs from the start of its load', async () => {
  const { loader, calls } = new Backend();
  const { cache, clock } = fixture({ loader, loadTimeout: 100 });
  clock.advance(1000);
  const callers = [1, 1].map((id) => watch(cache.getOrLoad(id)));
  await calls[0].answer('v');
  expect(callers).toEqual([{ value: 'v' }, { value: 'v' }]);
});

test('a key that was abandoned before its batch left takes no place in it', async () => {
  const bulkLoader = vi.fn(echo);
  const { cache } = fixture({ bulkLoader, maxBatchSize: 2 });
  const controller = new AbortController();
  for (const id of range(3)) watch(cache.getOrLoad(id, id ? {} : { signal: controller.signal }));
  controller.abort();
  await settle();
  expect(bulkLoader.mock.calls.map(([keys]) => keys)).toEqual([[1, 2]]);
});

test('a key that was abandoned while its batch was queued is not asked for', async () => {
  const { bulkLoader, calls } = new Backend();
  const { cache } = fixture({ bulkLoader, maxConcurrentLoads: 1 });
  const controller = new AbortController();
  watch(cache.getOrLoadAll([0]));
  watch(cache.getOrLoad(1, { signal: controller.signal }));
  watch(cache.getOrLoad(2));
  await settle();
  controller.abort();
  await calls[0].answer('v');
  await calls[1].answer('v');
  expect(calls[1].keys).toEqual([2]);
});

test('a bulk result that has get but cannot be iterated is a clear error', async () => {
  const { cache } = fixture({ bulkLoader: () => new WeakMap() as never });
  await expect(cache.getOrLoad(1)).rejects.toThrow(/result of bulkLoader must be a Map/);
});

test('a signal still aborts a load after an earlier one on it has ended', async () => {
  const { loader, calls } = new Backend();
  const { cache } = fixture({ loader });
  const controller = new AbortController();
  const callers = [1, 2].map((id) => watch(cache.getOrLoad(id, { signal: controller.signal })));
  await calls[0].answer('v');
  controller.abort('gone');
  await calls[1].answer('late');
  expect(callers).toEqual([{ value: 'v' }, { error: 'gone' }]);
});

test('a load that a listener starts does not jump the queue', async () => {
  const { loader, calls } = new Backend();
  const onRemoval = () => void watch(cache.getOrLoad('late'));
  const { cache } = fixture({ loader, onRemoval, maxConcurrentLoads: 1 });
  watch(cache.set('first', 'old').refresh('first'));
  watch(cache.getOrLoad('queued'));
  for (const turn of range(3)) await calls[turn].answer('v');
  expect(calls.flatMap(({ keys }) => keys)).toEqual(['first', 'queued', 'late']);
});
