import { describe, expect, onTestFinished, test, vi } from 'vitest';
import type { Cache, CacheOptions } from '../../src/index.js';
import { fixture, range } from '../support/fixture.js';
import { collectGarbage, useChildProcesses } from '../support/host.js';

const runScript = useChildProcesses();

describe.each([{ weakKeys: true }, { weakValues: true }, { weakKeys: true, weakValues: true }])(
  '%j',
  (weak) => {
    test.each(['adaptive', 'lru', 'lfu', 'fifo'] as const)(
      'under %s, only what nothing else holds is collected',
      async (evictionPolicy) => {
        const causes: string[] = [];
        const { cache, capacity } = fixture({
          ...weak,
          evictionPolicy,
          maximumSize: 1000,
          expireAfterWrite: '1h',
          recordStats: true,
          onRemoval: (_key, _value, cause) => causes.push(cause),
        });
        const held = range(5).map((id) => [{ id }, { id }] as const);
        for (const id of range(995)) {
          cache.set({}, {}, { tags: ['tag'] });
          if (id % 200 === 0) cache.set(...held[id / 200]);
        }
        await collectGarbage();
        expect(causes).toEqual(Array(995).fill('collected'));
        expect([cache.size, cache.stats().evictionCount]).toEqual([5, 995]);
        expect(capacity()).toBeLessThan(100);
        for (const [key, value] of held) expect(cache.get(key)).toBe(value);
      },
    );

    test('an entry that left already is not reported again when it is collected', async () => {
      const causes: string[] = [];
      const { cache } = fixture({
        ...weak,
        onRemoval: (_key, _value, cause) => causes.push(cause),
      });
      const [key, value] = [{}, {}];
      cache.set({}, {}).clear();
      cache.set(key, {}).set(key, value);
      await collectGarbage();
      expect([causes, cache.get(key) === value]).toEqual([['explicit', 'replaced'], true]);
    });

    test('a primitive is refused in words', async () => {
      const { cache } = fixture(weak);
      expect(() => cache.set(1, 1)).toThrow(/With weak(Keys|Values), .* must be an object/);
      await expect(cache.getOrLoad(1, () => 1)).rejects.toThrow(TypeError);
      expect([cache.get(1), cache.delete(1), cache.size]).toEqual([undefined, false, 0]);
    });
  },
);

test('a loaded entry does not hold its weak key', async () => {
  const { cache } = fixture({
    weakKeys: true,
    loader: () => 'v',
    maximumSize: 5,
    onRemoval: undefined,
  });
  await cache.getOrLoad({});
  expect(cache.size).toBe(1);
  await collectGarbage();
  expect(cache.size).toBe(0);
});

// On Node 20, a FinalizationRegistry that is collected with callbacks queued silences all others.
test('dropping a weak cache does not stop the finalizers of the process', async () => {
  const script = `
    const turn = () => new Promise((resolve) => setTimeout(resolve));
    const start = () => {
      globalThis.cache = createCache({ weakValues: true }).set(1, {});
    };
    start();
    await turn();
    gc();
    globalThis.cache = undefined;
    gc();
    await turn();
    start();
    for (let round = 0; round < 50 && cache.size > 0; round++) await turn().then(() => gc());
    console.log(cache.size);
  `;
  expect(await runScript(script, ['--expose-gc'])).toBe('0');
});

describe('before the finalizers have run', () => {
  /** The value of key 1 has been collected, and the cache has not been told. */
  function withCollectedValue(options?: CacheOptions<unknown, unknown>) {
    const made = fixture({ weakValues: true, ...options });
    const [lost, held] = [{}, {}];
    made.cache.set(1, lost, { tags: ['tag'] }).set(2, held);
    const { deref } = WeakRef.prototype;
    const spy = vi.spyOn(WeakRef.prototype, 'deref');
    spy.mockImplementation(function (this: WeakRef<object>) {
      const target = deref.call(this);
      return target === lost ? undefined : target;
    });
    onTestFinished(() => spy.mockRestore());
    return { ...made, held };
  }

  test.each<[string, (cache: Cache<unknown, unknown>) => unknown]>([
    ['cleanUp', (cache) => cache.cleanUp()],
    ['a read', (cache) => cache.get(1)],
    ['delete', (cache) => cache.delete(1)],
  ])('%s removes a collected entry and no other', (_name, act) => {
    const { cache, removals, held } = withCollectedValue();
    expect(act(cache)).toBeFalsy();
    expect([removals, cache.size]).toEqual([[[1, undefined, 'collected']], 1]);
    expect(cache.get(2)).toBe(held);
  });

  test('deleteWhere is not offered a collected entry, even with staleIfError', () => {
    const { cache, held } = withCollectedValue({ staleIfError: 100 });
    const predicate = vi.fn(() => false);
    cache.deleteWhere(predicate);
    expect(predicate.mock.calls).toEqual([[held, 2]]);
  });
});

test('a key that cannot be held weakly is refused before it is loaded', async () => {
  const loader = vi.fn();
  await expect(fixture({ weakKeys: true, loader }).cache.getOrLoad(1)).rejects.toThrow(TypeError);
  expect(loader).not.toHaveBeenCalled();
});

test.each(['weakKeys', 'weakValues'])(
  'with %s, an entry that has moved in storage is still removed when collected',
  async (option) => {
    const { cache } = fixture({ [option]: true, onRemoval: undefined });
    const held = range(100).map(() => ({}));
    for (const item of held) cache.set(item, option === 'weakKeys' ? 1 : item);
    cache.set({}, {}).deleteAll(held);
    cache.cleanUp();
    await collectGarbage();
    expect(cache.size).toBe(0);
  },
);
