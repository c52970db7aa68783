import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { FAILURE, fail, fixture, range } from '../support/fixture.js';
import { overMatrix } from '../support/matrix.js';

overMatrix(({ create, key, keys, unit }) => {
  test('stores, replaces and deletes as a Map does', () => {
    const { cache } = create();
    const value = {};
    expect(cache.get(key(1))).toBeUndefined();
    expect(cache.set(key(1), 'old').set(key(1), value)).toBe(cache);
    expect(cache.get(key(1))).toBe(value);
    expect([cache.size, cache.has(key(1)), cache.has(key(2))]).toEqual([1, true, false]);
    expect([cache.delete(key(1)), cache.delete(key(1)), cache.size]).toEqual([true, false, 0]);
  });

  test('keeps falsy values, and takes undefined as a deletion', () => {
    const { cache } = create();
    for (const value of [0, '', false, null, Number.NaN]) {
      expect(cache.set(key(1), value).get(key(1))).toBe(value);
      expect(cache.getOrInsert(key(1), 'other')).toBe(value);
      expect(cache.setIfAbsent(key(1), 'other')).toBe(false);
      expect([...cache.getAll(keys(1)).values(), ...cache.values()]).toEqual([value, value]);
    }
    expect(cache.set(key(1), undefined).size).toBe(0);
  });

  test('is as good as new after clear', () => {
    const { cache } = create({ room: 20 });
    for (const id of range(50)) cache.set(key(id), id, { ttl: 100, tags: ['all'] });
    cache.clear();
    expect([cache.size, cache.policy.eviction.weightedSize, [...cache]]).toEqual([0, 0, []]);
    for (const id of range(50)) cache.set(key(id), id);
    expect([cache.size, cache.deleteByTag('all')]).toEqual([20, 0]);
  });

  test('describes an entry', () => {
    const { cache, clock } = create({ refreshAfterWrite: 70 });
    cache.set(key(1), 'old');
    clock.advance(5);
    cache.set(key(1), 'new', { ttl: 100, tags: ['a', 'b', 'a'] });
    clock.advance(30);
    expect(cache.getEntry(key(1))).toEqual({
      key: key(1),
      value: 'new',
      weight: unit,
      age: 30,
      expiresAfter: 70,
      refreshableAfter: 40,
      tags: ['a', 'b'],
    });
    expect(cache.getEntry(key(2))).toBeUndefined();
  });

  test('reads, writes and deletes in bulk', () => {
    const { cache } = create();
    expect(cache.setAll(range(4).map((id) => [key(id), id]))).toBe(cache);
    cache.setAll(new Map([[key(2), undefined]]));
    const found = cache.getAll(keys(3, 9, 0, 2, 3));
    expect([[...found.keys()], [...found.values()]]).toEqual([keys(3, 0), [3, 0]]);
    expect(cache.deleteAll(keys(0, 0, 1, 9))).toBe(2);
    expect([...cache]).toEqual([[key(3), 3]]);
  });

  test('inserts only what is absent', () => {
    const { cache } = create();
    expect([cache.getOrInsert(key(1), 'a'), cache.getOrInsert(key(1), 'b')]).toEqual(['a', 'a']);
    expect(cache.getOrInsertComputed(key(1), fail)).toBe('a');
    expect(cache.getOrInsertComputed(key(2), (given) => [given])).toEqual([key(2)]);
    expect(cache.getOrInsertComputed(key(3), () => undefined)).toBeUndefined();
    expect(() => cache.getOrInsertComputed(key(3), fail)).toThrow(FAILURE);
    expect([cache.setIfAbsent(key(1), 'c'), cache.setIfAbsent(key(3), 'c')]).toEqual([false, true]);
    expect([...cache.getAll(keys(1, 2, 3)).values()]).toEqual(['a', [key(2)], 'c']);
  });

  test('changes an entry only if the condition holds', () => {
    const { cache } = create();
    expect([cache.replace(key(1), 'a'), cache.size]).toEqual([false, 0]);
    expect(cache.compareAndSet(key(1), undefined, 'a')).toBe(true);
    expect(cache.replace(key(1), Number.NaN)).toBe(true);
    expect(cache.compareAndSet(key(1), 'a', 'b')).toBe(false);
    expect(cache.compareAndSet(key(1), Number.NaN, 0)).toBe(true);
    expect(cache.deleteIfEquals(key(1), '0')).toBe(false);
    expect([cache.deleteIfEquals(key(1), -0), cache.size]).toEqual([true, 0]);
    expect(cache.deleteIfEquals(key(1), undefined)).toBe(false);
  });

  test('computes from the old value; a throw changes nothing and undefined removes', () => {
    const { cache } = create();
    expect(cache.compute(key(1), (old, given) => [old, given])).toEqual([undefined, key(1)]);
    expect(cache.set(key(1), 1).compute(key(1), (old) => Number(old) + 1)).toBe(2);
    expect(() => cache.compute(key(1), fail)).toThrow(FAILURE);
    expect(cache.get(key(1))).toBe(2);
    expect([cache.compute(key(1), () => undefined), cache.size]).toEqual([undefined, 0]);
  });

  test('survives a computation that empties and refills the cache', () => {
    const { cache } = create();
    for (const id of range(200)) cache.set(key(id), id, { tags: ['old'] });
    cache.compute(key(150), () => {
      cache.clear();
      cache.set(key(1), 'inner');
      return 'outer';
    });
    expect([...cache.getAll(keys(1, 150)).values(), cache.size]).toEqual(['inner', 'outer', 2]);
  });

  test('deletes by tag, following rewrites and edits', () => {
    const { cache } = create();
    const tags = ['a', '__proto__'];
    for (const id of range(5)) cache.set(key(id), id, { tags });
    tags.length = 0;
    cache.set(key(0), 'untagged').set(key(1), 'retagged', { tags: ['b'] });
    cache.replace(key(2), 'edited');
    cache.compute(key(3), () => 'edited');
    expect(['__proto__', 'a', 'b'].map((tag) => cache.deleteByTag(tag))).toEqual([3, 0, 1]);
    expect([...cache.values()]).toEqual(['untagged']);
  });

  test('deletes what a predicate picks, or nothing if it throws', () => {
    const { cache } = create();
    for (const id of range(6)) cache.set(key(id), id);
    expect(() => cache.deleteWhere((value) => value !== 5 || fail())).toThrow(FAILURE);
    expect(cache.deleteWhere((value) => Number(value) % 2 === 0)).toBe(3);
    expect([...cache.values()].sort()).toEqual([1, 3, 5]);
  });

  test('iterates over the same entries in every form', () => {
    const { cache } = create();
    const pairs = range(3).map((id) => [key(id), id] as const);
    const entries = [...cache.setAll(pairs).entries()];
    expect(new Set(entries)).toEqual(new Set(pairs));
    expect([...cache]).toEqual(entries);
    expect([...cache.keys()]).toEqual(entries.map((entry) => entry[0]));
    expect([...cache.values()]).toEqual(entries.map((entry) => entry[1]));
    const seen: unknown[] = [];
    cache.forEach(function (this: unknown[], value, given, owner) {
      this.push([given, value, owner === cache]);
    }, seen);
    expect(seen).toEqual(entries.map((entry) => [...entry, true]));
  });

  test('visits each lasting entry once while storage shrinks and grows', () => {
    const { cache, capacity } = create();
    for (const id of range(1000)) cache.set(key(id), id);
    const lasting = range(10).map((id) => id * 100);
    const seen = [];
    for (const value of cache.values()) {
      seen.push(value);
      if (value === 200) {
        cache.deleteWhere((other) => !lasting.includes(other as number));
        expect(capacity()).toBeLessThan(100);
      }
      if (value === 500) for (const id of range(300, 1000)) cache.set(key(id), 'late');
    }
    const expected = [...range(201), ...lasting.slice(3)];
    expect(seen.filter((value) => value !== 'late')).toEqual(expected);
  });

  test('ends an iteration when the cache is cleared, and survives rewriting each entry', () => {
    const { cache } = create({ room: 20 });
    for (const id of range(20)) cache.set(key(id), id);
    let visits = 0;
    for (const [given] of cache) if (++visits < 100) cache.set(given, cache.get(given));
    expect(visits).toBe(20);
    for (const _ of cache) if (++visits === 25) cache.clear();
    expect(visits).toBe(25);
  });
});

describe.each(['adaptive', 'lru', 'lfu', 'fifo'] as const)('keys under %s', (evictionPolicy) => {
  const numbers = [0, 1, -1, 1.5, 2 ** 31 - 1, 2 ** 31, -(2 ** 31), 2 ** 32, 2 ** 53, Infinity];
  const texts = ['', '0', '1', 'NaN', '__proto__', 'constructor'];
  const others = [Number.NaN, false, null, undefined, 1n, Symbol(), {}, Object.create(null), fail];
  const odd = [...numbers, ...texts, ...others];

  test('differ as in a Map', async () => {
    const { cache } = fixture({ maximumSize: 100, evictionPolicy });
    for (const [at, key] of odd.entries()) await cache.getOrLoad(key, () => at);
    expect(odd.map((key) => cache.get(key))).toEqual(range(odd.length));
    expect([...cache.keys()]).toEqual(odd);
  });

  test('can all be evicted and come back', () => {
    const { cache, removals } = fixture({ maximumSize: 3, evictionPolicy });
    for (const key of [...odd, ...odd]) expect(cache.set(key, [key]).get(key)).toEqual([key]);
    for (const [key, value] of removals) expect(value).toEqual([key]);
  });

  test('-0 is 0', () => {
    const { cache } = fixture({ maximumSize: 3, evictionPolicy });
    expect([...cache.set(-0, 'a').set(0, 'b')]).toEqual([[0, 'b']]);
  });
});

test('console.log shows the entries', () => {
  expect(inspect(fixture().cache.set('a', 1))).toContain("'a' => 1");
});

test('deleteWhere refuses an asynchronous predicate', () => {
  const { cache } = fixture({});
  cache.set('a', 1);
  expect(() => cache.deleteWhere((async () => false) as never)).toThrow('must not be asynchronous');
  expect(cache.size).toBe(1);
});

test('isClosed tells whether the cache was closed, by close or by disposal', () => {
  const [closed, disposed, open] = range(3).map(() => fixture().cache);
  closed.close();
  disposed[Symbol.dispose]();
  expect([closed.isClosed, disposed.isClosed, open.isClosed]).toEqual([true, true, false]);
});

test('a bulk read answers under the first of several equal keys', () => {
  const { cache } = fixture<string, number>({ keyOf: (key) => key.toLowerCase() });
  expect([...cache.set('ab', 1).getAll(['Ab', 'aB'])]).toEqual([['Ab', 1]]);
});

test('an edit that names tags replaces the old ones', () => {
  const { cache } = fixture();
  cache.set(1, 'a', { tags: ['old'] }).replace(1, 'b', { tags: ['new'] });
  expect(cache.getEntry(1)?.tags).toEqual(['new']);
});

test('a computation that gives undefined leaves alone what it stored itself', () => {
  const { cache } = fixture();
  cache.getOrInsertComputed(1, () => void cache.set(1, 'inner'));
  expect(cache.get(1)).toBe('inner');
});

test('setIfAbsent of undefined stores nothing and says so', () => {
  expect(fixture().cache.setIfAbsent(1, undefined)).toBe(false);
});

test('cleanUp gives back storage that is at most a quarter full', () => {
  const { cache, capacity } = fixture();
  for (const id of range(1024)) cache.set(id, id);
  cache.deleteAll(range(767));
  cache.cleanUp();
  expect(capacity()).toBe(1024);
  cache.delete(767);
  cache.cleanUp();
  expect(capacity()).toBeLessThan(512);
});
