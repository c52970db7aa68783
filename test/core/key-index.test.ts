import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fixture, range } from '../support/fixture.js';
import { HashTable, NONE } from '../support/internals.js';
import { zipf } from '../support/workloads.js';

const picks = fc.array(fc.nat(), { maxLength: 300, size: 'max' });

test('the hash table finds what it holds, however the hashes cluster and wrap around', () => {
  const clustered = fc.tuple(fc.nat(40), fc.integer({ min: -4, max: 3 }));
  const hash = fc.oneof(
    fc.integer(),
    clustered.map(([high, low]) => (high << 16) + low),
  );
  const hashes = fc.uniqueArray(hash, { minLength: 1, maxLength: 70, size: 'max' });
  const property = fc.property(hashes, picks, (pool, toggles) => {
    const table = new HashTable();
    const expected = pool.map(() => NONE);
    for (const slot of toggles.map((pick) => pick % pool.length)) {
      table[expected[slot] === NONE ? 'add' : 'delete'](pool[slot], slot);
      expected[slot] = expected[slot] === NONE ? slot : NONE;
      expect(pool.map((each) => table.find(each)).join()).toBe(expected.join());
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('keys of every kind come and go as in a Map', () => {
  const key = fc.oneof(
    fc.integer(),
    fc.double(),
    fc.maxSafeInteger(),
    fc.bigInt(),
    fc.bigInt({ min: -3n, max: 3n }).map((low) => low + 2n ** 63n),
    fc.nat(400).map((shift) => -1n << BigInt(shift)),
    fc.constantFrom(null, undefined, true, Symbol.iterator, Number.NaN, {}, [], Math.max),
    fc.string({ unit: 'binary', maxLength: 3 }),
    fc.nat(40).map((length) => 'k'.repeat(length)),
  );
  const keys = fc.array(key, { minLength: 1, maxLength: 40, size: 'max' });
  // Objects are indexed in one way under a small bound, and in another without.
  const options = fc.record({
    randomSeed: fc.integer(),
    maximumSize: fc.constantFrom(40, Infinity),
  });
  const property = fc.property(options, keys, picks, (own, pool, steps) => {
    const { cache } = fixture(own);
    const map = new Map();
    for (const [at, pick] of steps.entries()) {
      const picked = pool[(pick >> 2) % pool.length];
      if (pick % 4 === 0) expect(cache.get(picked)).toBe(map.get(picked));
      else if (pick % 4 === 1) expect(cache.delete(picked)).toBe(map.delete(picked));
      else expect(cache.set(picked, at).size).toBe(map.set(picked, at).size);
    }
    expect(new Map(cache)).toEqual(map);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test('an object is not found by its old slot after clear() or a compaction', () => {
  const { cache } = fixture({ maximumSize: 1_000, onRemoval: undefined });
  const keys = range(1_000).map((id) => ({ id }));
  cache.setAll(keys.map((key) => [key, key.id])).deleteAll(keys.slice(0, 995));
  expect([...cache.getAll(keys).values()]).toEqual(range(5, 995));
  cache.clear();
  expect(cache.setAll(range(10).map((id) => [id, id])).getAll(keys).size).toBe(0);
});

const mark = (length: number, at: number, text: string) => text.padStart(at + 1).padEnd(length);

// Strings are hashed by a few of their characters, chosen as the keys arrive.
describe.each<[string, (id: number) => string]>([
  ['differ at the end', (id) => `user:${id}`],
  ['differ in the middle', (id) => mark(200, 90, id.toString(36))],
  ['differ in one character, anywhere', (id) => mark(300, id % 300, `${Math.floor(id / 300)}`)],
  ['are spelt in binary', (id) => id.toString(2).padStart(40, '0').replace(/./g, '$&-')],
  ['differ in several fields', (id) => `t:${id % 13}:u:${id >> 4}:${'rw'.repeat(id % 16)}`],
  ['differ only in length', (id) => 'k'.repeat(id)],
])('strings that %s', (_name, shape) => {
  const keys = range(2_000).map(shape);

  test.each([20, 500, Infinity])('stay apart in a cache of %d', (maximumSize) => {
    const { cache, checkIntegrity } = fixture({
      maximumSize,
      evictionPolicy: 'fifo',
      onRemoval: undefined,
    });
    const map = new Map<string, number>();
    for (const [at, id] of zipf(6_000, keys.length, 1).entries()) {
      const key = keys[id];
      if (cache.get(key) !== map.get(key)) expect.fail(`Request ${at} got the wrong value.`);
      if (at % 7 === 0) expect(cache.delete(key)).toBe(map.delete(key));
      else for (const each of [cache, map]) each.set(key, at);
      if (map.size > maximumSize) map.delete(map.keys().next().value as string);
      if (at % 500 === 0) checkIntegrity();
    }
    for (const each of [...map.keys()].slice(5)) expect(cache.delete(each)).toBe(map.delete(each));
    expect(new Map(cache)).toEqual(map);
  });
});
