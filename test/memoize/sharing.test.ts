import { describe, expect, test, vi } from 'vitest';
import { createCache } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { byContents, cacheable, cacheEvict, cachePut, memoize } from '../../src/memoize/index.js';
import { FAILURE, settle } from '../support/fixture.js';

const decorate = (decorator, fn) => decorator(fn, { kind: 'method', name: fn.name });
const named = (options?) => createCacheManager().createCache('results', options);

const WRAPPERS = {
  memoize: (fn, key) => memoize(fn, { key }),
  'memoize with a queue': (fn, key) => memoize(fn, { key, maxConcurrentLoads: 1 }),
  '@cacheable': (fn, key) => decorate(cacheable({ key }), fn),
  '@cacheable in a named cache': (fn, key) => decorate(cacheable({ key, cache: named() }), fn),
};

describe.each(Object.entries(WRAPPERS))('a signal left out of the key of %s', (_name, wrap) => {
  function setUp() {
    const runs = [];
    const find = wrap(
      (_id, given) =>
        new Promise((resolve, reject) => {
          const signal = given?.signal ?? given;
          signal?.addEventListener('abort', () => reject(signal.reason));
          runs.push({ resolve, reject });
        }),
      (id) => id,
    );
    return { find, runs, one: new AbortController(), other: new AbortController() };
  }

  test.each([undefined, 'gone'])('aborts its own caller alone, for reason %s', async (reason) => {
    const { find, runs, one, other } = setUp();
    const calls = Promise.allSettled([
      find(1, { signal: one.signal }),
      find(1, other.signal),
      find(1),
    ]);
    await settle();
    one.abort(reason);
    await settle();
    expect(runs).toHaveLength(2);
    runs[1].resolve('found');
    expect(await calls).toEqual([
      { status: 'rejected', reason: one.signal.reason },
      { status: 'fulfilled', value: 'found' },
      { status: 'fulfilled', value: 'found' },
    ]);
  });

  test('lets a caller stop waiting for the run of another', async () => {
    const { find, runs, one, other } = setUp();
    const [first, second] = [find(1, one.signal), find(1, other.signal)];
    other.abort(FAILURE);
    await expect(second).rejects.toBe(FAILURE);
    runs[0].resolve('found');
    expect([await first, runs.length]).toEqual(['found', 1]);
  });

  test('does not repeat a run that failed by itself', async () => {
    const { find, runs, one, other } = setUp();
    const calls = Promise.allSettled([find(1, one.signal), find(1, other.signal)]);
    await settle();
    runs[0].reject(FAILURE);
    expect([(await calls).map(({ reason }) => reason), runs.length]).toEqual([
      [FAILURE, FAILURE],
      1,
    ]);
  });
});

describe('an argument that is reused', () => {
  test.each([
    ['by contents', undefined],
    ['by key', (query) => query.filter.page],
  ])('gives each queued run its own, compared %s', async (_how, key) => {
    const rows = memoize(async (query) => query.filter.page, { key, maxConcurrentLoads: 1 });
    const query = { filter: { page: 0 } };
    const calls = [1, 2, 3].map((page) => {
      query.filter.page = page;
      return rows(query);
    });
    query.filter.page = 4;
    expect(await Promise.all(calls)).toEqual([1, 2, 3]);
    expect(await Promise.all([1, 2, 3].map((page) => rows({ filter: { page } })))).toEqual([
      1, 2, 3,
    ]);
  });

  test('does not turn a refresh to another page', async () => {
    const rows = memoize((query) => settle().then(() => query.page), { refreshAfterWrite: 0 });
    const query = { page: 1 };
    await rows(query);
    await rows(query);
    query.page = 2;
    await Promise.all(rows.cache.policy.refresh.inFlight().values());
    expect([rows.cache.peek([{ page: 1 }]), rows.cache.size]).toEqual([1, 1]);
  });

  test('does not turn @cachePut or @cacheEvict to another entry', async () => {
    const cache = createCache({ keyOf: byContents });
    const put = decorate(cachePut({ cache }), async ({ page }) => `rows ${page}`);
    const evict = decorate(cacheEvict({ cache }), async () => {});
    const query = { page: 1 };
    const putting = put(query);
    query.page = 2;
    await Promise.all([putting, put(query)]);
    expect([cache.get({ page: 1 }), cache.get({ page: 2 })]).toEqual(['rows 1', 'rows 2']);
    const evicting = evict(query);
    query.page = 1;
    await evicting;
    expect([cache.get({ page: 1 }), cache.get({ page: 2 })]).toEqual(['rows 1', undefined]);
  });
});

describe.each([
  ['memoize', (fn) => memoize(fn)],
  ['@cacheable', (fn) => decorate(cacheable(), fn)],
  ['@cachePut', (fn) => decorate(cachePut({ cache: createCache() }), fn)],
  ['@cacheEvict', (fn) => decorate(cacheEvict({ cache: createCache() }), fn)],
])('%s', (_name, wrap) => {
  test.each([() => 1, async () => 1])('keeps what is attached to the function', (fn) => {
    const mark = Symbol('mark');
    Object.defineProperty(Object.assign(fn, { roles: ['admin'] }), mark, { value: 7 });
    const wrapped = wrap(fn);
    fn.later = true;
    expect([Object.keys(wrapped).includes('roles'), wrapped[mark], wrapped.later]).toEqual([
      true,
      7,
      true,
    ]);
  });
});

test('a memoized function that is memoized again has a cache of its own', () => {
  const inner = memoize((id) => id);
  expect(memoize(inner).cache).not.toBe(inner.cache);
});

test('a legacy decorator works though its result is ignored', () => {
  let runs = 0;
  const descriptor = { value: () => ++runs };
  cacheable()({}, 'count', descriptor);
  expect([descriptor.value(), descriptor.value()]).toEqual([1, 1]);
});

test('@cacheable warns of a cache that is undefined', () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  cacheable({});
  cacheable({ cache: undefined });
  const warnings = warn.mock.calls.map(([, message]) => message);
  warn.mockRestore();
  expect(warnings).toEqual([expect.stringMatching(/@cacheable was given cache: undefined/)]);
});
