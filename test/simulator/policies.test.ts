import fc from 'fast-check';
import { LRUCache } from 'lru-cache';
import { describe, expect, test } from 'vitest';
import { POLICY_NAMES, type PolicyName, simulate } from '../../src/simulator/simulate.js';
import { record } from './helpers.js';

async function score(
  policy: PolicyName,
  size: number,
  keys: (number | string)[],
  weights?: number[],
) {
  return simulate(await record(keys, weights), { policies: [policy], sizes: [size], seed: 1 })[0];
}

const traces = (distinct: number, maxLength: number) =>
  fc.array(fc.nat(distinct - 1), { minLength: 1, maxLength, size: 'max' });
const sizes = (max: number) => fc.integer({ min: 1, max });
const weightsFor = (count: number, max: number) =>
  fc.array(sizes(max), { minLength: count, maxLength: count });

/** The most that any cache could gain, by trying every set of entries it could keep at every step. */
function bestPossible(
  keys: number[],
  weights: number[],
  size: number,
  gainOf: (weight: number) => number,
) {
  type Entry = [key: number, weight: number];
  const subsets = (entries: Entry[]): Entry[][] =>
    entries.reduce<Entry[][]>(
      (all, entry) => all.flatMap((some) => [some, [...some, entry]]),
      [[]],
    );
  let gains = new Map([['[]', 0]]);
  keys.forEach((key, now) => {
    const next = new Map<string, number>();
    for (const [state, before] of gains) {
      const entries: Entry[] = JSON.parse(state);
      const isHit = entries.some(([cached]) => cached === key);
      if (!isHit) entries.push([key, weights[now]]);
      for (const kept of subsets(entries.sort())) {
        if (kept.reduce((total, [, weight]) => total + weight, 0) > size) continue;
        const after = before + (isHit ? gainOf(weights[now]) : 0);
        next.set(JSON.stringify(kept), Math.max(after, next.get(JSON.stringify(kept)) ?? 0));
      }
    }
    gains = next;
  });
  return Math.max(...gains.values());
}

describe('optimal', () => {
  test('gets the most hits that any cache could', async () => {
    await fc.assert(
      fc.asyncProperty(traces(7, 30), sizes(5), async (keys, size) => {
        const best = bestPossible(
          keys,
          keys.map(() => 1),
          size,
          () => 1,
        );
        expect((await score('optimal', size, keys)).hits).toBe(best);
      }),
    );
  });

  test('with weights is a bound that no cache could pass, and says so', async () => {
    await fc.assert(
      fc.asyncProperty(traces(4, 16), weightsFor(16, 6), sizes(9), async (keys, weights, size) => {
        const bound = await score('optimal', size, keys, weights.slice(0, keys.length));
        expect(bound.upperBound).toBe(true);
        expect(bound.hits).toBeGreaterThanOrEqual(bestPossible(keys, weights, size, () => 1));
        expect(bound.hitWeight).toBeGreaterThanOrEqual(
          bestPossible(keys, weights, size, (weight) => weight),
        );
      }),
    );
  });

  test('with weights is tight on a loop, of which a cache can keep only its share', async () => {
    const keys = Array.from({ length: 1000 }, (_, index) => index % 10);
    expect(
      (
        await score(
          'optimal',
          30,
          keys,
          keys.map(() => 10),
        )
      ).hits,
    ).toBe(300);
  });
});

test('lru agrees with lru-cache, by count and by weight', async () => {
  await fc.assert(
    fc.asyncProperty(
      traces(20, 200),
      fc.option(weightsFor(20, 9)),
      sizes(30),
      async (keys, weightOf, size) => {
        const cache = new LRUCache({ maxSize: size, sizeCalculation: (weight: number) => weight });
        let hits = 0;
        for (const key of keys) {
          if (cache.get(key)) hits++;
          else cache.set(key, weightOf?.[key] ?? 1);
        }
        const weights = weightOf ? keys.map((key) => weightOf[key]) : undefined;
        expect((await score('lru', size, keys, weights)).hits).toBe(hits);
      },
    ),
  );
});

test('sieve agrees with a plain array and an index for the hand', async () => {
  await fc.assert(
    fc.asyncProperty(traces(12, 200), sizes(8), async (keys, size) => {
      const entries: { key: number; visited: boolean }[] = [];
      let hand = 0;
      let hits = 0;
      for (const key of keys) {
        const entry = entries.find((candidate) => candidate.key === key);
        if (entry) {
          entry.visited = true;
          hits++;
          continue;
        }
        if (entries.length === size) {
          for (; entries[hand].visited; hand = (hand + 1) % size) entries[hand].visited = false;
          entries.splice(hand, 1);
          if (hand === entries.length) hand = 0;
        }
        entries.push({ key, visited: false });
      }
      expect((await score('sieve', size, keys)).hits).toBe(hits);
    }),
  );
});

describe('s3-fifo keeps a key through a scan', () => {
  const scan = (name: string, length: number) => Array.from({ length }, (_, index) => name + index);
  const survives = async (before: string[]) => {
    const keys = [...before, ...scan('late', 100)];
    const [without, withLast] = [
      await score('s3-fifo', 10, keys),
      await score('s3-fifo', 10, [...keys, 'a']),
    ];
    return withLast.hits > without.hits;
  };

  test('if it was hit twice in the small queue', async () => {
    expect(await survives(['a', 'a', 'a'])).toBe(true);
    expect(await survives(['a', 'a'])).toBe(false);
  });

  test('if it came back while the ghost queue remembered it', async () => {
    expect(await survives(['a', ...scan('early', 12), 'a'])).toBe(true);
    expect(await survives(['a', ...scan('early', 30), 'a'])).toBe(false);
  });
});

describe.each(POLICY_NAMES)('%s', (policy) => {
  test('never beats optimal, and misses only first requests once all fits', async () => {
    await fc.assert(
      fc.asyncProperty(
        traces(20, 200),
        fc.option(weightsFor(200, 9)),
        sizes(30),
        async (keys, drawn, size) => {
          const weights = drawn?.slice(0, keys.length);
          const { footprint, distinctKeys } = (await record(keys, weights)).summary;
          const { hits } = await score(policy, size, keys, weights);
          expect(hits).toBeLessThanOrEqual((await score('optimal', size, keys, weights)).hits);
          expect((await score(policy, footprint, keys, weights)).hits).toBe(
            keys.length - distinctKeys,
          );
        },
      ),
    );
  });

  test('cannot hold an entry heavier than the cache', async () => {
    const result = await score(policy, 10, ['a', 'big', 'big', 'a'], [4, 11, 11, 4]);
    expect(result).toMatchObject({ hits: 1, hitWeight: 4, requestedWeight: 30 });
  });
});
