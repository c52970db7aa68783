import { AsyncLocalStorage } from 'node:async_hooks';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { createCacheHandler, createIncrementalCacheHandler } from '../../src/next/index.js';
import { entryOf, functionsOf, now } from './support.js';

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

/** No wait ends by its bound, unless the test lets the time pass. */
const stopTimers = () => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });

test('each get has the entry with a stream of its own', async () => {
  const { handler } = functionsOf();
  const { value, ...fields } = entryOf('tea', { tags: ['a'] });
  await handler.set('key', Promise.resolve({ value, ...fields }));
  for (const entry of [await handler.get('key', []), await handler.get('key', [])]) {
    expect(entry).toMatchObject(fields);
    expect(await new Response(entry.value).text()).toBe('tea');
  }
});

test('an entry is kept past revalidate, but not past expire', async () => {
  const { get, set } = functionsOf();
  const timestamp = now() - 60_000;
  await set('due', 'tea', { timestamp, revalidate: 1, expire: Infinity });
  await set('over', 'tea', { timestamp, revalidate: 1, expire: 59 });
  expect([await get('due'), await get('over')]).toEqual(['tea', undefined]);
});

test('memory is bounded', async () => {
  const { read, set } = functionsOf({ maximumBytes: 100_000 });
  const big = 'x'.repeat(10_000);
  for (let key = 0; key < 50; key++) await set(`${key}`, big);
  const found = await Promise.all(Array.from({ length: 50 }, (_, key) => read(`${key}`, '')));
  expect(found.filter(Boolean).length).toBeGreaterThan(4);
  expect(found.filter(Boolean).length).toBeLessThan(10);
});

test('a get waits for a set that has begun', async () => {
  const { handler, get, set } = functionsOf();
  await set('key', 'old');
  void handler.set('key', new Promise((resolve) => setImmediate(() => resolve(entryOf('new')))));
  expect(await get('key')).toBe('new');
});

describe('callers who wait for a computation', () => {
  const waitingOn = async (site) => {
    stopTimers();
    expect(await site.get('key')).toBeUndefined();
    const waiters = Promise.all([1, 2, 3].map(() => site.get('key')));
    await new Promise(setImmediate);
    return { waiters };
  };
  const halfway = () =>
    new ReadableStream({
      start: (controller) => controller.enqueue(new Uint8Array([1])),
      pull: (controller) => controller.error(new Error('cut')),
    });

  test('get its result', async () => {
    const site = functionsOf();
    const { waiters } = await waitingOn(site);
    await site.set('key', 'tea');
    expect(await waiters).toEqual(['tea', 'tea', 'tea']);
  });

  test.each([
    ['it rejects', () => Promise.reject(new Error('no'))],
    ['its stream fails halfway', async () => entryOf('', { value: halfway() })],
    ['it is not to be kept', async () => entryOf('tea', { expire: 0 })],
  ])('all go on at once if %s', async (_name, pendingEntry) => {
    const site = functionsOf();
    const { waiters } = await waitingOn(site);
    await site.handler.set('key', pendingEntry());
    expect(await waiters).toEqual([undefined, undefined, undefined]);
    expect([await site.read('key', 'next'), await site.get('key')]).toEqual(['next', 'next']);
    expect(site.errors).toEqual([]);
  });

  test('go on after three seconds, and its late result is still stored', async () => {
    const site = functionsOf();
    const { waiters } = await waitingOn(site);
    await vi.advanceTimersByTimeAsync(3_000);
    expect(await waiters).toEqual([undefined, undefined, undefined]);
    await site.set('key', 'late');
    expect(await site.get('key')).toBe('late');
  });

  test('do not get a result that a revalidation overtook, and compute the next once', async () => {
    const site = functionsOf();
    await site.get('key');
    const timestamp = now();
    const waiters = Promise.all(['x', 'y'].map((text) => site.read('key', text, ['a'])));
    await site.handler.updateTags(['a']);
    await site.set('key', 'old', { timestamp, tags: ['a'] });
    expect(await waiters).toEqual(['x', 'x']);
  });
});

test('a result that was overtaken does not replace the one that overtook it', async () => {
  const { handler, get, set } = functionsOf();
  const timestamp = now();
  await handler.updateTags(['a'], { expire: 60 });
  await set('key', 'new', { tags: ['a'] });
  await set('key', 'old', { tags: ['a'], timestamp });
  expect(await get('key')).toBe('new');
});

test.each([
  [undefined, undefined],
  [{ expire: 0 }, undefined],
  [{ expire: 60 }, 'tea?'],
  [{}, 'tea?'],
])('updateTags with %o reaches tags and soft tags', async (durations, expected) => {
  const { handler, get, set } = functionsOf();
  await set('tagged', 'tea', { tags: ['a'] });
  await set('plain', 'tea');
  await handler.updateTags(['a'], durations);
  expect([await get('tagged'), await get('plain')]).toEqual([expected, 'tea']);
  expect(await get('plain', ['a'])).toBe(expected);
});

test("the clock is never read in the caller's context", async () => {
  const prerender = new AsyncLocalStorage();
  const seen = new Set();
  const { handler, read } = functionsOf();
  const realNow = performance.now.bind(performance);
  const entry = Promise.resolve(entryOf('tea'));
  await read('first', 'tea');
  vi.spyOn(performance, 'now').mockImplementation(() => {
    seen.add(prerender.getStore());
    return realNow();
  });
  await prerender.run('prerender', async () => {
    await handler.get('key', []);
    await handler.set('key', entry);
  });
  expect([...seen]).toEqual([undefined]);
});

describe('the option store', () => {
  test.each([
    ['NEXT_PHASE', 'phase-production-build'],
    ['NODE_ENV', 'development'],
  ])('is not called if %s is %s', async (name, value) => {
    vi.stubEnv(name, value);
    const store = vi.fn();
    const { read } = functionsOf({ store });
    expect([await read('key', 'a'), await read('key', 'b')]).toEqual(['a', 'a']);
    expect(store).not.toHaveBeenCalled();
  });

  test('is called on first use, once for both handlers', async () => {
    const options = { store: vi.fn() };
    const [functions, Pages] = [
      createCacheHandler(options),
      createIncrementalCacheHandler(options),
    ];
    expect(options.store).not.toHaveBeenCalled();
    await Promise.all([functions.refreshTags(), new Pages().revalidateTag('a')]);
    expect(options.store).toHaveBeenCalledOnce();
  });

  test('that never gives one holds up only the first requests', async () => {
    stopTimers();
    const { read } = functionsOf({ store: () => new Promise(() => {}) });
    const first = read('key', 'a');
    await vi.advanceTimersByTimeAsync(3_000);
    expect([await first, await read('key', 'b')]).toEqual(['a', 'a']);
  });

  test('that gives something else is reported, and memory serves', async () => {
    const { read, errors } = functionsOf({ store: () => 'redis://127.0.0.1' });
    expect([await read('key', 'a'), await read('key', 'b')]).toEqual(['a', 'a']);
    expect(errors.map(String)).toEqual([expect.stringMatching(/^TypeError: .*store/)]);
  });
});

test.each([
  [{ store: {} }, /store must be a function/],
  [{ maximumBytes: '50mb' }, /maximumBytes must be/],
  [{ name: 7 }, /name must be a string/],
  [{ onError: true }, /onError must be a function/],
  [{ maximumByte: 1 }, /maximumBytes/],
])('%o is refused', (options, message) => {
  expect(() => createCacheHandler(options)).toThrow(message);
  expect(() => createIncrementalCacheHandler(options)).toThrow(message);
});
