import { describe, expect, test } from 'vitest';
import { createCache } from '../../src/index.js';
import { fixture, range } from '../support/fixture.js';
import { collectGarbage } from '../support/host.js';
import { loop, recencyBiased, zipf } from '../support/workloads.js';

const FACTORS = [0.25, 0.5, 2, 4];
const POPULAR = zipf(150_000, 100_000, 1);
const readThrough = (cache, key) => cache.get(key) ?? cache.set(key, true);

/** Runs the same traffic through a cache that advises, and for real at each bound that it names. */
function compare({ bound = 2_000, options = {}, requests = POPULAR, use = readThrough }) {
  const run = (factor, sizingAdvice) => {
    const name = 'weigher' in options ? 'maximumWeight' : 'maximumSize';
    const own = { [name]: bound * factor, sizingAdvice, recordStats: true, onRemoval: undefined };
    const { cache, clock } = fixture({ ...options, ...own });
    for (const [at, key] of requests.entries()) use(cache, key, clock, at);
    return cache;
  };
  const advice = run(1, true).sizingAdvice();
  const real = FACTORS.map((factor) => run(factor, false).stats().hitRate);
  const errors = advice.estimates.map(({ hitRate }, at) => Math.abs(hitRate - real[at]));
  expect(advice.estimates.map(({ maximum }) => maximum)).toEqual(FACTORS.map((f) => f * bound));
  return { advice, real, error: errors.reduce((sum, each) => sum + each) / FACTORS.length };
}

const OBJECTS = range(100_000).map((id) => ({ id }));
const everyMillisecond = (cache, key, clock) => {
  clock.advance(1);
  readThrough(cache, key);
};

describe('the advice is on average within 3 points of the real thing', () => {
  test.each([
    ['by popularity', {}],
    ['by recency', { requests: recencyBiased(150_000, 2_000, 1) }],
    ['by getAndSet', { use: (cache, key) => cache.getAndSet(key, true) }],
    ['under LRU', { options: { evictionPolicy: 'lru' } }],
    ['with strings', { requests: POPULAR.map((id) => `user:${id}`) }],
    ['with objects', { requests: POPULAR.map((id) => OBJECTS[id]) }],
    [
      'with composite keys',
      { options: { keyOf: ({ id }) => id + 0.5 }, requests: POPULAR.map((id) => OBJECTS[id]) },
    ],
    ['by weight', { bound: 1_000_000, options: { weigher: (key) => 1 + ((key * 37) % 1_000) } }],
  ])('%s', (_name, how) => {
    const { real, error } = compare(how);
    expect(real[3] - real[0]).toBeGreaterThan(0.15);
    expect(error).toBeLessThan(0.03);
  });

  // In each of these a larger cache gains next to nothing, though the keys alone suggest otherwise.
  test.each([
    ['with expireAfterWrite', { options: { expireAfterWrite: 2_000 }, use: everyMillisecond }],
    ['with expireAfterAccess', { options: { expireAfterAccess: 2_000 }, use: everyMillisecond }],
    ['with expireAfterCreate', { options: { expireAfterCreate: 2_000 }, use: everyMillisecond }],
    [
      'with maxAge',
      {
        use(cache, key, clock) {
          clock.advance(1);
          cache.get(key, { maxAge: 1_000 }) ?? cache.set(key, true);
        },
      },
    ],
    [
      'with keys that are never stored',
      { use: (cache, key) => (key < 1_500 ? readThrough(cache, key) : cache.get(key)) },
    ],
    [
      'with deletions',
      {
        use(cache, key) {
          readThrough(cache, key);
          if (key >= 1_500) cache.delete(key);
        },
      },
    ],
    [
      'with clearing',
      {
        use(cache, key, _clock, at) {
          if (at % 3_000 === 0) cache.clear();
          readThrough(cache, key);
        },
      },
    ],
  ])('%s', (_name, how) => {
    const { advice, error } = compare(how);
    expect(advice.estimates[3].hitRate - advice.hitRate).toBeLessThan(0.02);
    expect(error).toBeLessThan(0.03);
  });
});

test('a small cache is simulated in full, so that under LRU the advice is exact', () => {
  const requests = zipf(20_000, 1_000, 2);
  expect(compare({ bound: 40, options: { evictionPolicy: 'lru' }, requests }).error).toBeLessThan(
    1e-4,
  );
});

test('an update renews the shadows as it does the cache', () => {
  const options = { evictionPolicy: 'lru', expireAfterWrite: 300 };
  const use = (cache, key, clock, at) => {
    if (at % 3) everyMillisecond(cache, key, clock);
    else cache.set(key, true);
  };
  expect(compare({ bound: 40, options, use, requests: zipf(20_000, 400, 2) }).error).toBeLessThan(
    0.01,
  );
});

test('says that it has seen too little, and again after the bound changes', () => {
  const { cache } = fixture({ maximumSize: 2_000, sizingAdvice: true });
  expect(cache.sizingAdvice()).toEqual({
    isReady: false,
    requestCount: 0,
    hitRate: 1,
    estimates: [],
  });
  for (const key of loop(1_000, 4)) readThrough(cache, key);
  expect(cache.sizingAdvice()).toEqual({
    isReady: false,
    requestCount: 4_000,
    hitRate: 0.75,
    estimates: [],
  });
  for (const key of loop(1_000, 60)) readThrough(cache, key);
  cache.policy.eviction.maximum = 2_000;
  expect(cache.sizingAdvice()).toMatchObject({ isReady: true, requestCount: 64_000 });
  for (const maximum of [0, Infinity, 1_000]) {
    cache.policy.eviction.maximum = maximum;
    for (const key of range(100)) readThrough(cache, key);
    expect(cache.sizingAdvice()).toMatchObject({ isReady: false, requestCount: 100 });
  }
});

test('a bound that is far too high shows as soon as the keys have settled', () => {
  const { cache } = fixture({ maximumSize: 5_000_000, sizingAdvice: true });
  for (const key of loop(300, 10)) readThrough(cache, key);
  expect(cache.sizingAdvice().estimates.map(({ hitRate }) => hitRate)).toEqual([
    0.9, 0.9, 0.9, 0.9,
  ]);
});

test('changes nothing of what the cache keeps', () => {
  const [plain, sampled] = [false, true].map((sizingAdvice) => {
    const { cache } = fixture({ maximumSize: 500, sizingAdvice });
    for (const key of POPULAR.slice(0, 20_000)) readThrough(cache, key);
    return [...cache.keys()];
  });
  expect(sampled).toEqual(plain);
});

test('keeps no key alive that the cache has let go', async () => {
  const cache = createCache({ maximumSize: 1, sizingAdvice: true });
  const reference = new WeakRef({});
  cache.set(reference.deref(), 1).set('other', 2);
  await collectGarbage();
  expect([reference.deref(), cache.size]).toEqual([undefined, 1]);
});

test('needs the option, and the option needs a bound', () => {
  expect(() => createCache({ maximumSize: 1 }).sizingAdvice()).toThrow(/sizingAdvice: true/);
  expect(() => createCache({ sizingAdvice: true })).toThrow(/needs maximumSize or maximumWeight/);
});

describe('a small cache under LRU gets advice within half a point', () => {
  const requests = zipf(1_500, 100, 3);
  const byValue = { weigher: (_key, value) => (value === true ? 1 : value) };

  test.each([
    ['with expireAfterWrite', { options: { expireAfterWrite: 30 }, use: everyMillisecond }],
    ['with expireAfterAccess', { options: { expireAfterAccess: 30 }, use: everyMillisecond }],
    [
      'with strings that are deleted',
      {
        use(cache, key, _clock, at) {
          if (at % 5) readThrough(cache, `user:${key}`);
          else cache.delete(`user:${key}`);
        },
      },
    ],
    [
      'with objects that are deleted',
      {
        use(cache, key, _clock, at) {
          if (at % 5) readThrough(cache, OBJECTS[key]);
          else cache.delete(OBJECTS[key]);
        },
      },
    ],
    [
      'with weights that change',
      {
        bound: 40,
        options: byValue,
        use(cache, key, _clock, at) {
          cache.get(key);
          cache.set(key, 1 + (at % 2));
        },
      },
    ],
  ])('%s', (_name, { options, ...how }) => {
    const lru = { ...options, evictionPolicy: 'lru' };
    expect(compare({ bound: 12, requests, options: lru, ...how }).error).toBeLessThan(0.005);
  });
});

test('is ready after ten lookups for each entry, and never without a bound to vary', () => {
  const { cache } = fixture({ maximumSize: 200, sizingAdvice: true });
  for (const key of range(200)) cache.set(key, true);
  const isReadyAfter = (lookups) => {
    for (const key of range(lookups)) cache.get(key);
    return cache.sizingAdvice().isReady;
  };
  expect([isReadyAfter(1_999), isReadyAfter(1)]).toEqual([false, true]);
  cache.policy.eviction.maximum = 0;
  expect(isReadyAfter(2_000)).toBe(false);
});

test.each([
  ['lighter', 1],
  ['heavier', 1_000],
])('starts again when entries prove much %s than at first', (_name, weight) => {
  const weigher = (_key, value) => value;
  const { cache } = fixture({ maximumWeight: 10_000, weigher, sizingAdvice: true });
  cache.set(0, 100).get(0);
  expect(cache.set(1, 100).sizingAdvice().requestCount).toBe(1);
  for (const key of range(20)) cache.set(key, weight);
  expect(cache.sizingAdvice().requestCount).toBe(0);
});
