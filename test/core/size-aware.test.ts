import { expect, test } from 'vitest';
import { fixture, range } from '../support/fixture.js';
import { seeded, zipf } from '../support/workloads.js';

const create = (maximumWeight, weigher, evictionPolicy = 'size-aware') =>
  fixture({ maximumWeight, weigher, evictionPolicy, onRemoval: undefined }).cache;

/** Looks each key up, and stores it on a miss. Gives the hit rate in percent. */
function replay(cache, requests) {
  const hits = requests.filter((key) => cache.get(key) ?? !cache.set(key, true));
  return (100 * hits.length) / requests.length;
}

/** GDSF as Cherkasova describes it, searching every entry for the lowest priority. */
function gdsf(maximum, weigher) {
  const entries = new Map();
  let inflation = 0;
  let weight = 0;
  const use = (key, uses) => entries.set(key, { uses, priority: inflation + uses / weigher(key) });
  return {
    get: (key) => (entries.has(key) ? use(key, entries.get(key).uses + 1) : undefined),
    set(key) {
      for (weight += weigher(key); weight > maximum; ) {
        const [victim, { priority }] = [...entries].reduce((lowest, each) =>
          each[1].priority < lowest[1].priority ? each : lowest,
        );
        inflation = priority;
        weight -= weigher(victim);
        entries.delete(victim);
      }
      return use(key, 1);
    },
  };
}

test.each([
  [100, 10_000],
  [10_000, 50_000],
  [10_000, 300_000],
])('with weights up to %d and a bound of %d it matches GDSF, far above LRU', (heaviest, bound) => {
  const random = seeded(heaviest);
  const weights = range(10_000).map(() => Math.ceil(heaviest ** random()));
  const weigher = (key) => weights[key];
  const requests = zipf(20_000, weights.length, 1);
  const ours = replay(create(bound, weigher), requests);
  expect(ours).toBeGreaterThan(replay(gdsf(bound, weigher), requests) - 1);
  expect(ours).toBeGreaterThan(replay(create(bound, weigher, 'lru'), requests) + 8);
});

test.each([
  [100, 100],
  [1_000, 10],
  [2_500, 20],
  [4_500, 6],
])('an entry that weighs %d stays if one request in %d is for it', (heavy, every) => {
  const cache = create(5_000, (key) => (key === 'hot' ? heavy : 1));
  const traffic = (from) => range(20_000, from).map((id) => (id % every === 0 ? 'hot' : id));
  replay(cache, traffic(0));
  expect(replay(cache, traffic(1e6))).toBeCloseTo(100 / every, 2);
});

test('a heavy entry that has gone cold gives way, though light ones are older', () => {
  const cache = create(1_000, (key) => (key === 'heavy' ? 500 : 1));
  replay(cache, [...range(400), ...range(100).map(() => 'heavy'), ...range(200, 400)]);
  expect(cache.has('heavy')).toBe(false);
  expect(cache.size).toBeGreaterThan(500);
});

test('light favourites that are no longer used give way to heavier entries', () => {
  const cache = create(100_000, (key) => (key < 1e6 ? 100 : 200));
  replay(cache, zipf(30_000, 5_000, 1));
  replay(cache, range(50_000, 1e6));
  expect([...cache.keys()].filter((key) => key < 1e6).length).toBeLessThan(50);
});

test('old favourites give way to new ones of the same weight', () => {
  const cache = create(500, () => 1);
  const requests = zipf(30_000, 5_000, 2);
  replay(cache, requests);
  const settled = replay(cache, requests);
  const moved = requests.map((key) => key + 1e6);
  replay(cache, moved);
  expect(replay(cache, moved)).toBeGreaterThan(settled - 3);
});
