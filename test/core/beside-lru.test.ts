// The default policy is judged by plain LRU, on uses in which recency is all or nearly all there is.
import { describe, expect, test } from 'vitest';
import { createCache } from '../../src/index.js';
import { range } from '../support/fixture.js';
import {
  anyUse,
  around,
  batches,
  changing,
  claims,
  exactly,
  expectToMatchLru,
  looping,
  mixed,
  play,
  popular,
  sessions,
  subjectOf,
  tokens,
  within,
} from '../support/uses.js';
import { seeded } from '../support/workloads.js';

/** `USES=500` searches further for a use that starves the policy. */
const DRAWN_USES = Number(process.env.USES ?? 24);

function compare(use, size, { options = {}, keyOf = undefined, seed = 1 } = {}) {
  const bound = 'maximumWeight' in options ? options : { maximumSize: size, ...options };
  return expectToMatchLru((evictionPolicy) => {
    const cache = createCache({ ...bound, evictionPolicy, randomSeed: seed });
    return play(use, size, subjectOf(cache, keyOf?.()), seed);
  });
}

const USES = Object.entries({
  'tokens read soon': tokens(exactly(0.02)),
  'tokens read just in time': tokens(exactly(0.45)),
  'tokens read at any time': tokens(within(1.5)),
  'tokens read five times': tokens(around(0.1), { reads: 5 }),
  'one token in twenty read': tokens(exactly(0.8), { share: 0.05 }),
  'idempotency keys': tokens(around(0.2), { share: 0.05, lookup: 'has', checksFirst: true }),
  'tokens consumed by delete': tokens(within(1), { share: 0.9, lookup: 'delete' }),
  'a few short sessions': sessions(0.1, 5),
  'nearly too many sessions': sessions(0.7, 10),
  'too many sessions': sessions(1.2, 3),
  'batches read in order': batches(0.9, 'first'),
  'batches read backwards': batches(0.9, 'last'),
  'tokens among popular keys': mixed(tokens(exactly(0.2)), popular(20)),
  'sessions among popular keys': mixed(sessions(0.3, 5), popular(3), 3),
  'tokens after popular keys': changing(popular(20), 5, tokens(exactly(0.3))),
  'retried claims after popular keys': changing(popular(20), 10, claims(0.8)),
  'sessions after a loop': changing(looping(1.5), 5, sessions(0.5, 5)),
});

describe('the default policy keeps up with LRU', () => {
  describe.each([400, 1_000])('in a cache of %d', (size) => {
    test.each(USES)('on %s', (_name, use) => compare(use, size));
  });

  test.each([
    ['tokens', tokens(exactly(0.02))],
    ['tokens that nearly fill it', tokens(exactly(0.95), { lookup: 'peek' })],
    ['one token in twenty', tokens(exactly(0.02), { share: 0.05 })],
    ['sessions', sessions(0.5, 3)],
  ])('on %s, in a cache so large that it follows a sample', (_name, use) => compare(use, 10_000));

  describe.each(['getAll', 'has', 'peek', 'getEntry', 'delete', 'replace'] as const)(
    'when keys are looked up by %s',
    (lookup) => {
      const use = tokens(exactly(0.3), { lookup });
      test('alone', () => compare(use, 500));
      test('among popular keys', () => compare(mixed(use, popular(20)), 500));
    },
  );

  const objects = () => {
    const made = [];
    return (id) => (made[id] ??= { id });
  };
  const weigher = (id) => 1 + ((id * 37) % 100);
  describe.each([
    ['weights', { options: { maximumWeight: 25_000, weigher } }],
    ['a long lifetime', { options: { expireAfterWrite: '1d' } }],
    ['strings', { keyOf: () => (id) => `token:${id}` }],
    ['big integers', { keyOf: () => (id) => BigInt(id) << 40n }],
    ['objects', { keyOf: objects }],
    ['weak keys', { keyOf: objects, options: { weakKeys: true } }],
  ])('with %s', (_name, how) => {
    test('on tokens', () => compare(tokens(exactly(0.3)), 500, how));
    test('on sessions among popular keys', () =>
      compare(mixed(sessions(0.3, 5), popular(20)), 500, how));
  });

  test('on tokens whose weight shrinks as soon as they are written', () =>
    expectToMatchLru((evictionPolicy) => {
      const weigher = (_id, weight) => weight;
      const cache = createCache({ maximumWeight: 10_000, weigher, evictionPolicy, randomSeed: 1 });
      return play(tokens(exactly(0.3)), 100, ([operation, id]) =>
        Boolean(operation === 'set' ? cache.set(id, 500).set(id, 100) : cache.get(id)),
      );
    }));

  test.each(range(DRAWN_USES, 1))('on use %d, drawn by chance', (seed) =>
    compare(anyUse(seeded(seed * 7_919)), seed % 2 ? 300 : 1_000, { seed }),
  );

  test('soon after a sudden change of popularity', async () => {
    const use = changing(popular(20), 20, popular(20));
    const [ours, lru] = await Promise.all(
      [undefined, 'lru'].map((evictionPolicy) => {
        const cache = createCache({ maximumSize: 1_000, evictionPolicy, randomSeed: 1 });
        return play(use, 1_000, subjectOf(cache));
      }),
    );
    expect(ours.fromEmpty).toBeGreaterThan(lru.fromEmpty + 2);
    expect(ours.settled).toBeGreaterThan(lru.settled - 1);
  });
});

describe('sizing advice follows', () => {
  test.each([
    ['tokens', tokens(within(1.5))],
    ['tokens that a smaller cache would lose', tokens(exactly(0.3))],
    ['one token in two', tokens(around(0.5), { share: 0.5 })],
    ['tokens among popular keys', mixed(tokens(around(0.3)), popular(50))],
  ])('on %s', async (_name, use) => {
    const size = 4_000;
    const run = async (factor, sizingAdvice = false) => {
      const options = { recordStats: true, randomSeed: 1, sizingAdvice };
      const cache = createCache({ maximumSize: size * factor, ...options });
      await play(use, size, subjectOf(cache));
      return cache;
    };
    const { estimates } = (await run(1, true)).sizingAdvice();
    expect(estimates).toHaveLength(4);
    let error = 0;
    for (const { factor, hitRate } of estimates) {
      error += Math.abs(hitRate - (await run(factor)).stats().hitRate) / estimates.length;
    }
    expect(error).toBeLessThan(0.03);
  });
});
