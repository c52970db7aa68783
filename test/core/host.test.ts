import { AsyncLocalStorage } from 'node:async_hooks';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { type Cache, createCache, LoadTimeoutError } from '../../src/index.js';
import { watch } from '../support/backend.js';
import { range } from '../support/fixture.js';
import { bytesInUse, collectGarbage, useChildProcesses } from '../support/host.js';

const runScript = useChildProcesses();
const MEGABYTE = 2 ** 20;

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe('timers', () => {
  test('never keep the process alive, and never overflow', async () => {
    const output = await runScript(`
      process.on('warning', (warning) => console.log(warning.name));
      globalThis.caches = [undefined, coarseClock].map((clock) => {
        const cache = createCache({ clock, expireAfterWrite: '3650d', loadTimeout: '60d' });
        cache.set(1, 1).getOrLoad(2, () => new Promise(() => {}));
        return cache;
      });
      process.on('exit', () => console.log(caches.map((cache) => cache.size).join()));
    `);
    expect(output).toBe('1,1');
  });

  test('let a dropped cache be collected, and are cancelled with it', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const reference = await (async () => {
      const value = {};
      await createCache({ expireAfterWrite: '1h', loader: () => value }).getOrLoad(1);
      expect(vi.getTimerCount()).toBe(1);
      return new WeakRef(value);
    })();
    await collectGarbage();
    expect([reference.deref(), vi.getTimerCount()]).toEqual([undefined, 0]);
  });

  test('do not hold or show the async store of the request that armed them', async () => {
    const storage = new AsyncLocalStorage<object>();
    const cache = createCache();
    const reference = storage.run({}, () => {
      cache.set(1, 1, '1h');
      return new WeakRef(storage.getStore() as object);
    });
    await collectGarbage();
    expect([reference.deref(), cache.size]).toEqual([undefined, 1]);

    const seen = new Promise((resolve) => {
      const brief = createCache({ onRemoval: () => resolve(storage.getStore()) });
      cache.set(
        2,
        storage.run({}, () => brief.set(1, 1, 1)),
      );
    });
    expect(await seen).toBeUndefined();
    cache.close();
  });

  test('may be fakes that are installed after import, starting at time 0', async () => {
    vi.useFakeTimers({ now: 0 });
    const cache = createCache({ expireAfterWrite: '30d', loadTimeout: '40d' }).set(1, 1);
    const caller = watch(cache.getOrLoad(2, () => new Promise(() => {})));
    await vi.advanceTimersByTimeAsync(30 * 86_400_000 - 1);
    expect([cache.size, caller]).toEqual([1, {}]);
    await vi.advanceTimersByTimeAsync(1);
    expect(cache.size).toBe(0);
    await vi.advanceTimersByTimeAsync(10 * 86_400_000);
    expect([caller.error, vi.getTimerCount()]).toEqual([expect.any(LoadTimeoutError), 0]);
  });
});

describe('the default clock', () => {
  test('sees time pass during synchronous work', () => {
    const cache = createCache().set(1, 1, 20).set(2, 2, 20);
    for (const start = performance.now(); performance.now() - start < 21; );
    expect([cache.has(1), [...cache], cache.get(2)]).toEqual([false, [], undefined]);
  });

  test('ignores jumps of the wall clock', () => {
    const cache = createCache({ expireAfterWrite: '1h' }).set(1, 1);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 86_400_000 });
    expect(cache.get(1)).toBe(1);
    cache.close();
  });
});

describe('memory', () => {
  test('is not allocated up front for a large bound', async () => {
    const before = await bytesInUse();
    const caches = range(20).map(() => createCache({ maximumSize: 1e9 }).set(1, 1, '1h'));
    expect((await bytesInUse()) - before).toBeLessThan(MEGABYTE);
    for (const cache of caches) cache.close();
  });

  test.each<[string, (cache: Cache<unknown, unknown>) => unknown]>([
    ['clear', (cache) => cache.clear()],
    ['a lower bound', (cache) => Object.assign(cache.policy.eviction, { maximum: 10 })],
    ['deleting', (cache) => cache.deleteByTag('tag')],
    [
      'expiry',
      (cache) => {
        cache.policy.expiration.afterWrite = 0;
        cache.cleanUp();
      },
    ],
  ])('comes back after %s', async (_name, shrink) => {
    const cache = createCache({ maximumSize: 100_000, expireAfterWrite: '1h' });
    const before = await bytesInUse();
    for (let id = 0; id < 120_000; id++)
      cache.set(id % 2 ? id : `key:${id}`, id, { tags: ['tag'] });
    expect((await bytesInUse()) - before).toBeGreaterThan(5 * MEGABYTE);
    shrink(cache);
    // What remains is mostly the code that was compiled meanwhile.
    expect((await bytesInUse()) - before).toBeLessThan(1.5 * MEGABYTE);
    cache.close();
  });

  test('stays level under endless new keys, tags, aborts and failed refreshes', async () => {
    const cache = createCache({
      maximumSize: 100,
      expireAfterAccess: '1h',
      refreshAfterWrite: 0,
      loadTimeout: '1h',
      onError() {},
      loader: (key: string, { oldValue }) => (oldValue ? Promise.reject('down') : key),
    });
    const { signal } = new AbortController();
    async function churn(from: number, count: number) {
      for (let id = from; id < from + count; id++) {
        cache.get(await cache.getOrLoad(`key:${id}`, { tags: [`tag:${id}`], signal }));
      }
      return bytesInUse();
    }
    const warm = await churn(0, 5_000);
    expect((await churn(5_000, 30_000)) - warm).toBeLessThan(MEGABYTE / 2);
  });

  test('of a removed key and value is released at once', async () => {
    const cache = createCache({ maximumSize: 1, onRemoval() {} });
    const references = range(4).map(() => new WeakRef({}));
    cache.set(references[0].deref(), references[1].deref());
    cache.set(references[2].deref(), references[3].deref()).delete(references[2].deref());
    await collectGarbage();
    expect([references.filter((reference) => reference.deref()), cache.size]).toEqual([[], 0]);
  });

  test('of long keys comes back after clear', async () => {
    const cache = createCache({ maximumSize: 50 });
    const before = await bytesInUse();
    for (const id of range(200)) cache.set(Buffer.alloc(100_000, `${id},`).toString(), id);
    cache.clear();
    expect((await bytesInUse()) - before).toBeLessThan(MEGABYTE / 2);
    expect(cache.size).toBe(0);
  });

  test('is not allocated by a hit', async () => {
    const script = `
      const results = [];
      for (const evictionPolicy of ['adaptive', 'lru', 'lfu', 'fifo']) {
        const cache = createCache({ maximumSize: 100, evictionPolicy, recordStats: true });
        const keys = Array.from({ length: 100 }, (_, id) => (id % 2 ? id : 'key:' + id));
        for (const key of keys) cache.set(key, key);
        // Enough to drown the few hundred kilobytes by which heapUsed wanders on its own.
        const hits = 1_000_000;
        const bytesPerHit = () => {
          gc();
          const before = process.memoryUsage().heapUsed;
          for (let hit = 0; hit < hits; hit++) cache.get(keys[hit % 100]);
          return (process.memoryUsage().heapUsed - before) / hits;
        };
        results.push(Math.min(bytesPerHit(), bytesPerHit(), bytesPerHit()));
      }
      console.log(Math.max(...results));
    `;
    // The young generation is large enough that nothing is collected while it is measured.
    const flags = ['--expose-gc', '--min-semi-space-size=64', '--max-semi-space-size=64'];
    expect(Number.parseFloat(await runScript(script, flags))).toBeLessThan(1);
  });
});
