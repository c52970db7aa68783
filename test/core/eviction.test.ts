import { describe, expect, test } from 'vitest';
import { FAILURE, fail, fixture, range } from '../support/fixture.js';
import { overMatrix } from '../support/matrix.js';

overMatrix(({ create, key, unit }) => {
  test.each([1, 2, 50])(
    'a bound of %i holds after each write, which the next read finds',
    (room) => {
      const { cache, removals } = create({ room, listens: true });
      for (const id of range(150)) {
        expect(cache.set(key(id), id).get(key(id))).toBe(id);
        expect(cache.size).toBe(Math.min(id + 1, room));
      }
      const gone = removals.map(([, value]) => value);
      expect([...gone, ...cache.values()].sort()).toEqual(range(150).sort());
      expect(removals).toEqual(gone.map((id) => [key(id as number), id, 'size']));
    },
  );

  test('a bound of 0 keeps nothing, yet still loads', async () => {
    const { cache, removals } = create({ room: 0, listens: true });
    expect(cache.set(key(1), 'a').size).toBe(0);
    expect(removals).toEqual([[key(1), 'a', 'size']]);
    expect([await cache.getOrLoad(key(1), () => 'b'), cache.size]).toEqual(['b', 0]);
  });

  test('the bound can be lowered, raised and lifted', () => {
    const { cache, checkIntegrity } = create({ room: 100 });
    const { eviction } = cache.policy;
    for (const room of [100, 10, 0, 40, Infinity, 1]) {
      const before = cache.size;
      eviction.maximum = room * unit;
      expect([eviction.maximum, cache.size]).toEqual([room * unit, Math.min(before, room)]);
      for (const id of range(200)) cache.set(key(id), id);
      expect(eviction.weightedSize).toBe(Math.min(200, room) * unit);
      checkIntegrity();
    }
  });

  test('an expired entry goes before a live one', () => {
    const { cache, clock } = create({ room: 10, scheduler: false });
    for (const id of range(10)) cache.set(key(id), id, id < 5 ? undefined : { ttl: 5_000 });
    clock.advance(5_000);
    for (const id of range(5, 10)) cache.set(key(id), id);
    expect(new Set(cache.values())).toEqual(new Set([...range(5), ...range(5, 10)]));
  });

  test('listing has no effect on the order of eviction', () => {
    const [left, right] = [create({ room: 10 }).cache, create({ room: 10 }).cache];
    for (const id of range(60)) {
      for (const cache of [left, right]) cache.set(key(id), id).get(key(id - (id % 3)));
      void [[...left], left.policy.eviction.hottest(), left.policy.expiration.oldest()];
    }
    expect(left.policy.eviction.coldest()).toEqual(right.policy.eviction.coldest());
    expect(left.stats()).toEqual(right.stats());
  });

  test('looking at an entry does not move it in the order of eviction, or count', () => {
    const { cache } = create({ room: 10 });
    for (const id of range(60)) {
      cache.set(key(id), id).get(key(id - (id % 3)));
      const before = [cache.policy.eviction.coldest(), cache.stats()];
      for (const each of range(12).map((back) => key(Math.max(0, id - back)))) {
        void [cache.peek(each), cache.has(each), cache.getEntry(each)];
      }
      expect([cache.policy.eviction.coldest(), cache.stats()]).toEqual(before);
    }
  });
});

test.each([
  ['lru', 'bca'],
  ['lfu', 'cab'],
  ['fifo', 'abc'],
] as const)('%s evicts in the order %s', (evictionPolicy, order) => {
  const { cache, removals } = fixture({ maximumSize: 3, evictionPolicy });
  for (const key of 'abcbbca') cache.getOrInsert(key, key);
  const { eviction } = cache.policy;
  expect(eviction.coldest().map((entry) => entry.key)).toEqual([...order]);
  expect(eviction.hottest(2).map((entry) => entry.key)).toEqual([order[2], order[1]]);
  eviction.maximum = 0;
  expect(removals.map(([key]) => key)).toEqual([...order]);
});

const POLICIES = ['adaptive', 'size-aware', 'lru', 'lfu', 'fifo'] as const;

describe.each(POLICIES)('weights under %s', (evictionPolicy) => {
  function full() {
    const made = fixture<unknown, number>({
      evictionPolicy,
      maximumWeight: 1000,
      weigher: (_key, value) => (value === 13 ? fail() : value),
    });
    for (const id of [...range(100), ...range(100)]) made.cache.getOrInsert(id, 10);
    return made;
  }

  test.each([50, 990, 1000])('an entry that weighs %i is readable at once', (weight) => {
    const { cache } = full();
    expect(cache.set('heavy', weight).get('heavy')).toBe(weight);
    expect(cache.policy.eviction.weightedSize).toBe(1000);
  });

  test.each([0, 50, 99])('entry %i evicts others when it grows', (id) => {
    const { cache } = full();
    expect([cache.set(id, 990).get(id), cache.size]).toEqual([990, 2]);
  });

  test('an entry heavier than the bound evicts no other, but does replace its key', async () => {
    const { cache, removals } = full();
    cache.set('set', 1001).set(7, 1001);
    expect(await cache.getOrLoad('loaded', () => 1001)).toBe(1001);
    expect([cache.size, cache.has(7)]).toEqual([99, false]);
    expect(removals).toEqual([
      ['set', 1001, 'size'],
      [7, 10, 'replaced'],
      [7, 1001, 'size'],
      ['loaded', 1001, 'size'],
    ]);
  });

  test('weight 0 pins an entry until it expires or gains weight', () => {
    const { cache, clock } = full();
    cache.set(1, 0).set('brief', 0, { ttl: 10 }).set('unpinned', 0).set('unpinned', 5);
    cache.policy.eviction.maximum = 1;
    expect(new Set(cache.keys())).toEqual(new Set([1, 'brief']));
    clock.advance(10);
    expect([cache.get(1), cache.size]).toEqual([0, 1]);
  });

  test.each([
    [13, FAILURE],
    [-1, RangeError],
    [1.5, RangeError],
    [Number.NaN, RangeError],
    [Infinity, RangeError],
    ['1', TypeError],
    [null, TypeError],
  ])('a weigher that fails on %j fails the call and changes nothing', async (bad, kind) => {
    const { cache, removals } = full();
    const [value, error] = [bad as number, kind as Error];
    const before = cache.policy.eviction.coldest();
    expect(() => cache.set(1, value)).toThrow(error);
    expect(() => cache.compute('new', () => value)).toThrow(error);
    expect(() => cache.setAll(new Map().set('fine', 1).set('new', value))).toThrow(error);
    await expect(cache.getOrLoad('new', () => value)).rejects.toThrow(error);
    await expect(cache.getOrLoadAll(['new'], () => value)).rejects.toThrow(error);
    expect([cache.policy.eviction.coldest(), removals]).toEqual([before, []]);
  });
});

test('pinned entries are listed as the hottest', () => {
  const { cache } = fixture<string, number>({ maximumWeight: 10, weigher: (_key, value) => value });
  const { eviction } = cache.set('pinned', 0).set('plain', 1).policy;
  expect(eviction.coldest().map(({ key }) => key)).toEqual(['plain', 'pinned']);
});

test('a named policy follows use even before there is a bound', () => {
  const { cache } = fixture({ evictionPolicy: 'lru' });
  cache.set(1, 'a').set(2, 'b').get(1);
  cache.policy.eviction.maximum = 1;
  expect([...cache.keys()]).toEqual([1]);
});
