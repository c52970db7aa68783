import { expect, test, vi } from 'vitest';
import { parseConfig } from '../../../src/config/index.js';
import { createCacheManager } from '../../../src/manager/index.js';
import { NewerFormatError, StoreFullError, UnstorableError } from '../../../src/stores/errors.js';
import { AT } from '../../../src/stores/record-format.js';
import { diskSite } from '../../stores/disk-site.js';
import { gate, record, recordingWriter } from '../fixture.js';
import { eventually, overStores, range, startNode } from './nodes.js';

const pairs = (count) => range(count).map((key) => [key, key]);

overStores('memory in front of a store', (open, kind) => {
  test('leaving memory is no eviction, and a hit in memory reads nothing', async () => {
    const onRemoval = vi.fn();
    const cache = open().node({ maximumSize: 2, onRemoval });
    await cache.set('first', 0);
    const events = record(cache);
    await cache.setAll(pairs(20));
    expect((await cache.getAll(range(20))).size).toBe(20);
    expect(events.filter((event) => !event.startsWith('created'))).toEqual([]);
    expect(onRemoval).not.toHaveBeenCalled();
    expect(cache.stats()).toMatchObject({ hitCount: 20, missCount: 0, evictionCount: 0 });
    expect(cache.policy.eviction.weightedSize).toBe(2);

    await cache.get('first');
    const { readCount } = cache.storeStatus();
    expect([await cache.get('first'), cache.storeStatus().readCount]).toEqual([0, readCount]);
  });

  // Vitest fails the run on an unhandled rejection, which would end an application.
  test("a listener's failure waits for an operation that has more to ask of the store", async () => {
    const cache = open().node({ writer: { write() {}, delete() {} } });
    await cache.set('a', 1, { tags: ['t'] });
    cache.addListener({ synchronous: true, onRemoved: () => Promise.reject(new Error('broken')) });
    await expect(cache.deleteByTag('t')).rejects.toMatchObject({ code: 'CORTADO_LISTENER' });
    expect(await cache.has('a')).toBe(false);
  });

  test('a value too heavy for memory is served from the store', async () => {
    const cache = open().node({ maximumWeight: 5, weigher: (_key, value) => value });
    await cache.set('a', 6);
    expect([await cache.get('a'), (await cache.getEntry('a')).weight]).toEqual([6, 6]);
    expect(cache.policy.eviction.weightedSize).toBe(0);
  });

  test('after a restart an entry has its age, its remaining lifetime and its tags', async () => {
    const { node, clock } = open({ expireAfterWrite: 100, refreshAfterWrite: 80 });
    const first = node();
    await first.set('a', new Map([[1n, new Date(5)]]), { tags: ['t'] });
    await first.close();
    clock.advance(30);
    const cache = node();
    expect(await cache.get('a', { maxAge: 30 })).toBeUndefined();
    expect(await cache.get('a')).toEqual(new Map([[1n, new Date(5)]]));
    expect(cache.policy.eviction.hottest()).toMatchObject([
      { age: 30, expiresAfter: 70, refreshableAfter: 50, tags: ['t'] },
    ]);
    clock.advance(70);
    expect(await cache.get('a')).toBeUndefined();
  });

  test('clocks with different origins agree on a lifetime', async () => {
    const { store } = open();
    const writer = startNode({ store: store(), clock: { now: () => performance.now() + 1e9 } });
    await writer.set('a', 1, '10h');
    const { expiresAfter } = await startNode({ store: store() }).getEntry('a');
    expect(Math.round(expiresAfter / 3_600_000)).toBe(10);
  });

  test('reads in memory extend the record with one delayed write, at the latest on close', async () => {
    const { store } = open();
    const spied = store();
    const touches = [];
    const connect = (name, owner) => {
      const connection = spied.open(name, owner);
      const touch = connection.touch.bind(connection);
      return Object.assign(connection, { touch: (all) => touches.push(...all) && touch(all) });
    };
    const cache = startNode({ store: { ...spied, open: connect }, expireAfterAccess: '1h' });
    await cache.set('a', 1);
    await Promise.all(range(100).map(() => cache.get('a')));
    await cache.close();
    expect(touches).toMatchObject([{ id: 'a', onlyLater: true }]);
  });

  test('jitter spreads entries, and is the same for each on every node', async () => {
    const { node, clock } = open({ expireAfterAccess: 1_000, jitter: 0.5 });
    const [one, other] = [node(), node({ maximumSize: 0 })];
    const lifetimes = (cache) =>
      Promise.all(range(50).map(async (key) => (await cache.getEntry(key)).expiresAfter));
    await one.setAll(pairs(50));
    const drawn = await lifetimes(one);
    expect([Math.min(...drawn) < 600, Math.max(...drawn) > 900]).toEqual([true, true]);
    clock.advance(100);
    await other.getAll(range(50));
    expect(await lifetimes(other)).toEqual(drawn.map((each) => expect.closeTo(each)));
  });

  test.each([0, 9])('with room for %i, stale reads start one refresh', async (maximumSize) => {
    const reloaded = gate();
    const loader = vi.fn((_key, { oldValue }) => reloaded.opened.then(() => oldValue + 1));
    const { node, clock } = open({ maximumSize, refreshAfterWrite: 10, loader });
    const cache = node();
    await cache.set('a', 1, { ttl: 100, tags: ['t'] });
    clock.advance(10);
    for (const _ of range(10)) expect(await cache.get('a')).toBe(1);
    reloaded.open();
    await eventually(async () => expect(await cache.get('a')).toBe(2));
    expect(await cache.getEntry('a')).toMatchObject({ expiresAfter: 100, tags: ['t'] });
    expect(loader).toHaveBeenCalledOnce();
  });

  test('a failed refresh is not retried on the next read', async () => {
    const loader = vi.fn(() => Promise.reject(new Error('down')));
    const { node, clock, errors } = open({ refreshAfterWrite: 10, loader });
    const cache = node();
    await cache.set('a', 1);
    clock.advance(10);
    await cache.get('a');
    await eventually(() => expect(errors.splice(0)).toHaveLength(1));
    expect([await cache.get('a'), cache.policy.refresh.inFlight().size]).toEqual([1, 0]);
  });

  test('1,000 loads share a small memory, and single misses one bulk call', async () => {
    const bulkLoader = vi.fn((keys) => new Map(keys.map((key) => [key, key])));
    const cache = open().node({ maximumSize: 10, bulkLoader });
    const keys = [...range(200), ...range(200), ...range(200), ...range(200), ...range(200)];
    expect(await Promise.all(keys.map((key) => cache.getOrLoad(key)))).toEqual(keys);
    expect(bulkLoader).toHaveBeenCalledOnce();
  });

  test('a loader that asks for its own key is refused, and an abort rejects its caller', async () => {
    const cache = open().node({ loader: (key) => cache.getOrLoad(key) });
    await expect(cache.getOrLoad('a')).rejects.toMatchObject({ name: 'LoadCycleError' });
    const controller = new AbortController();
    const loading = cache.getOrLoad('b', { loader: () => 1, signal: controller.signal });
    controller.abort('enough');
    await expect(loading).rejects.toBe('enough');
  });

  test('composite keys come back as they went in, and values compare by contents', async () => {
    const cache = open().node({ maximumSize: 0, keyOf: ({ id }) => id });
    await cache.set({ id: 1, kind: 'user' }, { roles: new Set(['a']) });
    expect(await cache.compareAndSet({ id: 1 }, { roles: new Set(['a']) }, 'next')).toBe(true);
    const entries = [];
    for await (const entry of cache) entries.push(entry);
    expect(entries).toEqual([[{ id: 1, kind: 'user' }, 'next']]);
  });

  test('what cannot be stored is refused before the writer hears of it', async () => {
    const writer = recordingWriter();
    const cache = open().node({ writer });
    const calls = [
      () => cache.set('a', () => {}),
      () => cache.set({}, 1),
      () => cache.get({}),
      () => cache.getOrLoad('a', () => Symbol()),
    ];
    for (const call of calls) await expect(call()).rejects.toThrow(UnstorableError);
    expect([writer.calls, await cache.has('a')]).toEqual([[], false]);
  });

  test('onRemoval hears of each value that leaves the store, and of none on close', async () => {
    const heard = [];
    const onRemoval = (_key, value, cause) => heard.push(`${value} ${cause}`);
    const { node, clock } = open({ maximumSize: 1, onRemoval });
    const cache = node();
    await cache.set('a', 1);
    await cache.set('a', 2);
    await cache.delete('a');
    await cache.set('b', 3, 10);
    clock.advance(10);
    await eventually(() => expect(heard).toContain('3 expired'));
    await cache.set('c', 4);
    await cache.clear();
    await cache.set('d', 5);
    await cache.close();
    expect(heard).toEqual(['1 replaced', '2 explicit', '3 expired', '4 explicit']);
  });

  test('an iteration skips what is deleted during it', async () => {
    const cache = open().node();
    await cache.setAll(pairs(5));
    let seen = 0;
    for await (const _ of cache) seen += await cache.deleteAll(range(5)).then(() => 1);
    expect(seen).toBe(1);
  });

  test('lifetimes that are set while running reach the store', async () => {
    const { node } = open();
    const [cache, other] = [node(), node({ maximumSize: 0 })];
    cache.policy.expiration.afterWrite = 50;
    await cache.set('a', 1);
    expect((await other.getEntry('a')).expiresAfter).toBe(50);
    expect(cache.policy.expiration.setExpiresAfter('a', 500)).toBe(true);
    await eventually(async () => expect((await other.getEntry('a')).expiresAfter).toBe(500));
    expect(cache.configuration.expireAfterWrite).toBe(50);
  });

  test('a file names the store, and destroyCache empties it though it was never used', async () => {
    const { node, store, clock } = open();
    const cache = node({ maximumSize: 0 });
    await cache.set('a', 1);
    const config = parseConfig('cortado.caches.test { store = shelf }');
    await using manager = createCacheManager({ config, clock, registry: { shelf: store() } });
    await manager.destroyCache('test');
    expect(await cache.has('a')).toBe(false);
  });

  test('says what kind of store it has', async () => {
    const cache = open().node();
    await cache.set('a', 1);
    expect(cache.storeStatus()).toMatchObject({
      isShared: kind === 'Redis',
      isPersistent: true,
      isAvailable: true,
      isCoherent: true,
      writeCount: 1,
      failureCount: 0,
    });
  });
});

overStores(
  'the disk alone',
  (open) => {
    test('preloads what was hot in memory', async () => {
      const { node, store } = open({ maximumSize: 3, evictionPolicy: 'lru' });
      const first = node();
      await first.setAll(pairs(20));
      for (const key of [4, 5, 6]) await first.get(key);
      await first.close();
      const cache = node({ store: store({ preload: 100 }) });
      await cache.has('anything');
      const keys = cache.policy.eviction.hottest().map(({ key }) => key);
      expect(keys.sort()).toEqual([4, 5, 6]);
    });

    test('stops preloading soon after memory is full by weight', async () => {
      const { node, store } = open();
      const first = node();
      await first.setAll(pairs(2_000));
      await first.close();
      const weigher = vi.fn(() => 1);
      const cache = node({ store: store({ preload: Infinity }), maximumWeight: 10, weigher });
      await cache.has('anything');
      expect(cache.size).toBe(10);
      expect(weigher.mock.calls.length).toBeLessThan(500);
    });

    test('evicts for room with an event and a count, and drops the copy', async () => {
      const { node, store } = open();
      const cache = node({ store: store({ maximumBytes: 50_000 }) });
      const events = record(cache);
      for (const key of range(20)) await cache.set(key, 'x'.repeat(5_000));
      const gone = 20 - (await cache.getAll(range(20))).size;
      expect(gone).toBeGreaterThan(9);
      expect(events.filter((event) => event.startsWith('evicted'))).toHaveLength(gone);
      expect(cache.stats().evictionCount).toBe(gone);
    });

    test('reports a run of loads that find no room once, though reads succeed', async () => {
      const { node, store, errors } = open({ loader: (size) => 'x'.repeat(size) });
      const cache = node({ store: store({ maximumBytes: 5_000 }) });
      for (const size of [6_000, 6_001, 6_002]) await cache.getOrLoad(size);
      expect(errors.splice(0)).toEqual([expect.any(StoreFullError)]);
      for (const size of [1, 6_000, 6_001]) await cache.getOrLoad(size);
      expect(errors.splice(0)).toEqual([expect.any(StoreFullError)]);
      expect(cache.storeStatus().failureCount).toBe(5);
    });

    test("reports a later release's record once, however often its key is loaded", async () => {
      const site = diskSite();
      await site.open().set('a', 1);
      await site.rewrite('a', (bytes) => bytes.fill(2, AT.format, AT.format + 1));
      const { node, store, errors } = open();
      const cache = node({ store: store({ path: site.path }) });
      for (const value of range(3)) {
        expect(await cache.getOrLoad('a', () => value)).toBe(value);
        await cache.set('b', value);
      }
      expect(errors.splice(0)).toEqual([expect.any(NewerFormatError)]);
    });

    test('as overflow only starts empty, and says so', async () => {
      const { node, store } = open();
      const first = node();
      await first.set('a', 1);
      await first.close();
      const cache = node({ store: store({ persistent: false }) });
      expect([await cache.has('a'), cache.storeStatus().isPersistent]).toEqual([false, false]);
    });
  },
  ['disk'],
);

test('a cache without a store has no status, and a bad store is refused in words', () => {
  const manager = createCacheManager();
  expect(manager.createCache('plain').storeStatus()).toBeUndefined();
  expect(() => manager.createCache('a', { store: new Map() })).toThrow('diskStore or redisStore');
  expect(() => manager.createCache('a', { store: 'x', weakKeys: true })).toThrow('excludes store');
});
