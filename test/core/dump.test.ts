import { createRequire } from 'node:module';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { createCache, dumpEntries, restoreEntries } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { memoize } from '../../src/memoize/index.js';
import { FAILURE, fail, fixture, range, settle } from '../support/fixture.js';
import { overMatrix } from '../support/matrix.js';

const NOON = Date.UTC(2026, 0, 1, 12);
beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: NOON }));
afterEach(() => void vi.useRealTimers());

const throughJson = (records) => records.map((record) => JSON.parse(JSON.stringify(record)));
const keysOf = (records) => records.map(({ key }) => key);

/** Dumps a cache, lets `downtime` pass on the wall clock, and restores it to a new one. */
function restart(cache, options, downtime = 0) {
  const records = throughJson(dumpEntries(cache));
  vi.setSystemTime(Date.now() + downtime);
  const target = fixture(options);
  target.clock.advance(7);
  return { ...target, restored: restoreEntries(target.cache, records) };
}

overMatrix(({ create, key }) => {
  test('a restored cache has the entries that the first would have had by then', () => {
    const { cache, clock } = create();
    for (const id of range(40)) {
      const ttl = [undefined, 30, 500, Infinity][id % 4];
      cache.set(key(id), id, { ttl, tags: id % 3 ? [] : ['third'] });
      clock.advance(1);
    }
    const records = dumpEntries(cache);
    vi.setSystemTime(NOON + 20);
    clock.advance(20);
    const target = create({ listens: true });
    expect(restoreEntries(target.cache, records)).toBe(cache.size);
    for (const id of range(40)) {
      expect(target.cache.getEntry(key(id))).toEqual(cache.getEntry(key(id)));
    }
    expect(target.removals).toEqual([]);
    for (const each of [clock, target.clock]) each.advance(470);
    expect(target.cache.size).toBe(cache.size);
    expect(target.cache.deleteByTag('third')).toBe(cache.deleteByTag('third'));
  });
});

describe('the format', () => {
  const VERSION_1 = `
{"version":1,"key":"b","value":null,"tags":[],"dumpedAt":1767268800000,"writtenAt":1767268799000,"createdAt":1767268799000,"accessedAt":1767268799000,"expiresAt":1767268829000,"writeExpiresAt":null,"setBy":"ttl","jitter":0}
{"version":1,"key":"a","value":{"n":2},"tags":["t"],"dumpedAt":1767268800000,"writtenAt":1767268798000,"createdAt":1767268797000,"accessedAt":1767268799000,"expiresAt":1767268808000,"writeExpiresAt":1767268808000,"setBy":"rule","jitter":0}`
    .trim()
    .split('\n');
  const sample = () => VERSION_1.map((line) => JSON.parse(line));
  const RULES = { expireAfterWrite: '10s', expireAfterAccess: '30s', expireAfterCreate: '1m' };

  test('is written as version 1', () => {
    const { cache, clock } = fixture({ ...RULES, evictionPolicy: 'lru' });
    cache.set('a', { n: 1 });
    clock.advance(1000);
    cache.set('a', { n: 2 }, { tags: ['t'] });
    clock.advance(1000);
    cache.get('a');
    cache.set('b', null, Infinity);
    clock.advance(1000);
    expect(dumpEntries(cache).map((record) => JSON.stringify(record))).toEqual(VERSION_1);
  });

  test('of version 1 opens, from any iterable', () => {
    const { cache } = fixture({ ...RULES, evictionPolicy: 'lru' });
    expect(restoreEntries(cache, sample().values())).toBe(2);
    expect(cache.getEntry('a')).toMatchObject({ value: { n: 2 }, age: 2000, expiresAfter: 8000 });
    expect(dumpEntries(cache)).toEqual(sample());
  });

  test.each(Object.keys(sample()[1]))('is damaged without a proper %s', (field) => {
    const { cache } = fixture();
    const [good, { [field]: _, ...lacking }] = sample();
    const wrong = ['key', 'value'].includes(field) ? [] : ['1', Number.NaN, {}, [1], Array(1)];
    for (const bad of [lacking, ...wrong.map((value) => ({ ...lacking, [field]: value }))]) {
      expect(() => restoreEntries(cache, [good, bad])).toThrow(
        `The dump is damaged, so nothing was restored: record 2's ${field} must be`,
      );
    }
    expect(cache.size).toBe(0);
  });

  test('that is newer, or none at all, restores nothing', () => {
    const { cache } = fixture();
    const [good] = sample();
    expect(() => restoreEntries(cache, [good, { version: 2 }])).toThrow(/version 2.*Upgrade/);
    for (const bad of [null, VERSION_1[0], ['a', 1]]) {
      expect(() => restoreEntries(cache, [good, bad])).toThrow('record 2 must be an object');
    }
    for (const bad of [undefined, good, JSON.stringify([good])]) {
      expect(() => restoreEntries(cache, bad)).toThrow('The dump must be an array or other');
    }
    expect(cache.size).toBe(0);
  });

  const failOnA = (key) => (key === 'a' ? fail() : 1);
  test.each([{ maximumWeight: 9, weigher: failOnA }, { keyOf: failOnA }, { expiry: failOnA }])(
    'restores nothing if a callback of %o throws midway',
    (options) => {
      const { cache } = fixture(options);
      expect(() => restoreEntries(cache, sample())).toThrow(FAILURE);
      expect(cache.size).toBe(0);
    },
  );
});

describe.each(['adaptive', 'lru', 'lfu', 'fifo', 'size-aware'])('under %s', (evictionPolicy) => {
  test('a smaller cache keeps the hottest in order, and evicts them last', () => {
    const { cache } = fixture({ maximumSize: 1000, evictionPolicy });
    for (const id of range(1000)) cache.set(id, id);
    for (const id of [...range(100), ...range(50), ...range(20)]) cache.get(id);
    const hottest = keysOf(cache.policy.eviction.hottest(200));
    const target = restart(cache, { maximumSize: 200, evictionPolicy });
    expect([target.restored, target.removals]).toEqual([200, []]);
    expect(keysOf(dumpEntries(target.cache))).toEqual(hottest);

    for (const id of range(100, 5000)) target.cache.getOrInsert(id, id);
    const left = hottest.filter((id) => target.cache.has(id));
    expect(left.length).toBeGreaterThanOrEqual(100);
    expect(left).toEqual(hottest.slice(0, left.length));
  });
});

test('a record that is too heavy leaves its room to lighter ones', () => {
  const { cache } = fixture({ evictionPolicy: 'lru' });
  cache.setAll(Object.entries({ pinned: 0, cold: 2, light: 1, heavy: 8, hot: 4 }));
  const target = restart(cache, { maximumWeight: 6, weigher: (_key, value) => value });
  expect([...target.cache.keys()].sort()).toEqual(['hot', 'light', 'pinned']);
});

describe('time', () => {
  /** What is left at once of an entry that was written 100 ms before the dump. */
  function lifeLeft(from, to, { ttl, downtime = 0 } = {}) {
    const { cache, clock } = fixture(from);
    cache.set('a', 1, ttl);
    clock.advance(100);
    return restart(cache, to, downtime).cache.getEntry('a')?.expiresAfter;
  }
  const RULES = ['expireAfterWrite', 'expireAfterAccess', 'expireAfterCreate', 'expiry'];
  const rule = (name, span) => ({ [name]: name === 'expiry' ? () => span : span });

  test.each(RULES)('under %s passes between the two, and never runs back', (name) => {
    const same = rule(name, 1000);
    expect(lifeLeft(same, same, { downtime: 300 })).toBe(600);
    expect(lifeLeft(same, same, { downtime: 900 })).toBeUndefined();
    expect(lifeLeft(same, same, { downtime: -5000 })).toBe(900);
  });

  test.each(RULES)('under %s is not lengthened by a cache with a longer rule, or none', (name) => {
    for (const to of [{}, ...RULES.map((other) => rule(other, 5000))]) {
      expect(lifeLeft(rule(name, 1000), to)).toBe(900);
    }
  });

  test("is shortened by the new cache's rules, counted from the entry's own times", () => {
    for (const from of [{}, { expireAfterWrite: 1000 }]) {
      expect(RULES.map((name) => lifeLeft(from, rule(name, 400)))).toEqual([300, 400, 300, 300]);
    }
    expect(lifeLeft({}, { expireAfterWrite: 50 })).toBeUndefined();
    expect(lifeLeft({}, { expiry: () => 50 })).toBeUndefined();
    expect(lifeLeft({}, { expireAfterWrite: 50 }, { ttl: 1000 })).toBe(900);
    expect(lifeLeft({}, { expiry: fail }, { ttl: Infinity })).toBe(Infinity);
  });

  test('that reads extend is extended again, up to the limit from creation', () => {
    const options = { expireAfterAccess: 100, expireAfterCreate: 300 };
    const first = fixture(options);
    first.cache.set('a', 1);
    first.clock.advance(80);
    first.cache.set('a', 2);
    const { cache, clock } = restart(first.cache, options, 50);
    const reads = [40, 90, 39, 1].map((span) => {
      clock.advance(span);
      return cache.get('a');
    });
    expect(reads).toEqual([2, 2, 2, undefined]);
  });

  test('set by a caller stands, and the other entries follow a change of rule', () => {
    const first = fixture({ expireAfterWrite: 100 });
    first.cache.setAll(Object.entries({ own: 1, ruled: 2 }));
    first.cache.policy.expiration.setExpiresAfter('own', 900);
    const { expiration } = restart(first.cache, { expireAfterWrite: 100 }).cache.policy;
    expiration.afterWrite = 500;
    expect(['own', 'ruled'].map(expiration.getExpiresAfter)).toEqual([900, 500]);
  });

  test('is not jittered twice', () => {
    const options = { expireAfterWrite: 1000, refreshAfterWrite: 500, jitter: 0.5, loader: fail };
    const { cache } = fixture(options);
    for (const id of range(20)) cache.set(id, id);
    const target = restart(cache, { ...options, randomSeed: 2 }).cache;
    for (const { key, expiresAfter, refreshableAfter } of cache.policy.eviction.hottest()) {
      expect(target.getEntry(key).expiresAfter).toBeCloseTo(expiresAfter, 1);
      expect(target.getEntry(key).refreshableAfter).toBeCloseTo(refreshableAfter, 1);
    }
  });

  test('brings on a refresh, which inherits the ttl and the tags', async () => {
    const options = { refreshAfterWrite: 200, loader: () => 'new' };
    const first = fixture(options);
    first.cache.set('a', 'old', { ttl: 1000, tags: ['t'] });
    const { cache } = restart(first.cache, options, 300);
    expect(cache.get('a')).toBe('old');
    await settle();
    expect(cache.getEntry('a')).toMatchObject({ value: 'new', expiresAfter: 1000, tags: ['t'] });
  });

  test('leaves an expired value hidden, to stand in for a failed load', async () => {
    const options = { expireAfterWrite: 100, staleIfError: 1000, loader: fail };
    const first = fixture(options);
    first.cache.set('a', 1);
    first.clock.advance(200);
    expect(restart(first.cache, { expireAfterWrite: 5000 }).restored).toBe(0);
    const { cache, clock, takeErrors } = restart(first.cache, options, 300);
    expect([cache.size, cache.get('a'), await cache.getOrLoad('a')]).toEqual([0, undefined, 1]);
    expect(takeErrors()).toHaveLength(1);
    clock.advance(600);
    await expect(cache.getOrLoad('a')).rejects.toBe(FAILURE);
  });
});

describe("a loader's options", () => {
  const deciding =
    (options) =>
    (_key, { setOptions }) => {
      setOptions(options);
      return 1;
    };

  test.each([
    [{}, { ttl: 5_000 }, {}, { expiresAfter: 60, tags: [] }],
    [{ ttl: Infinity }, { ttl: 5_000 }, {}, { expiresAfter: Infinity, tags: [] }],
    [{ ttl: 90, tags: ['a'] }, { tags: ['b'] }, {}, { expiresAfter: 90, tags: ['a', 'b'] }],
    [{ tags: ['a'] }, { tags: ['b'] }, { tags: ['c'] }, { expiresAfter: 60, tags: ['a', 'c'] }],
  ])("stay apart from the caller's %j: %j, then %j", async (callers, first, next, entry) => {
    const options = { expireAfterWrite: 60, loader: deciding(next) };
    const { cache } = fixture(options);
    await cache.getOrLoad('k', deciding(first), callers);
    const target = restart(restart(cache, options).cache, options);
    await target.cache.refresh('k');
    expect(target.cache.getEntry('k')).toMatchObject(entry);
  });

  test.each([null, 1, { ttl: -1 }, { ttl: '1s' }, { tags: 'a' }, { loaderTags: [1] }])(
    'are damaged as %j',
    (given) => {
      const [record] = dumpEntries(createCache().set('k', 1));
      expect(() => restoreEntries(createCache(), [{ ...record, given }])).toThrow(/1's given/);
    },
  );
});

describe('a memoized function', () => {
  test('that returns promises without being async still does so after a restore', async () => {
    const first = memoize((id) => Promise.resolve(`old ${id}`));
    await Promise.all([first(1), first(2)]);
    const second = memoize((id) => Promise.resolve(`new ${id}`));
    restoreEntries(second.cache, throughJson(dumpEntries(first.cache)));
    await expect(second(1)).resolves.toBe('old 1');
    await expect(second(2)).resolves.toBe('old 2');
  });

  test('that is synchronous does not run for a restored result', () => {
    const first = memoize((id) => `old ${id}`);
    first(1);
    const second = memoize((_id) => expect.unreachable());
    restoreEntries(second.cache, throughJson(dumpEntries(first.cache)));
    expect(second(1)).toBe('old 1');
  });
});

describe('a cache in use', () => {
  const dumpOf = (values) =>
    dumpEntries(fixture({ evictionPolicy: 'lru' }).cache.setAll(Object.entries(values)));

  test('keeps its own entries, and takes the hottest into the room that is left', () => {
    const { cache, removals } = fixture({ maximumSize: 3 });
    cache.setAll(Object.entries({ own: 'new', both: 'new' }));
    const records = [...dumpOf({ cold: 'old', hot: 'old', both: 'old' }), ...dumpOf({ hot: 0 })];
    expect(restoreEntries(cache, records)).toBe(1);
    expect(Object.fromEntries(cache)).toEqual({ own: 'new', both: 'new', hot: 'old' });
    expect(removals).toEqual([]);
  });

  test('lets a load under way store its newer value', async () => {
    const { cache } = fixture({ loader: async () => 'new' });
    const loading = cache.getOrLoad('a');
    restoreEntries(cache, dumpOf({ a: 'old' }));
    expect([cache.get('a'), await loading, cache.get('a')]).toEqual(['old', 'new', 'new']);
  });

  test('is not changed by a dump, nor by changes to its records', () => {
    const { cache } = fixture({ recordStats: true });
    cache.set('a', 1, { tags: ['t'] });
    const records = dumpEntries(cache);
    const target = fixture().cache;
    restoreEntries(target, records);
    records[0].tags.pop();
    expect([cache, target].map((each) => each.getEntry('a').tags)).toEqual([['t'], ['t']]);
    expect(cache.stats().requestCount).toBe(0);
  });
});

describe('keys', () => {
  test('that were changed after the write are left out', () => {
    const options = { keyOf: (key) => key.id };
    const { cache } = fixture(options);
    const reused = { id: 1 };
    cache.set(reused, 'one').set({ id: 2 }, 'two');
    reused.id = 3;
    expect([...restart(cache, options).cache]).toEqual([[{ id: 2 }, 'two']]);
  });

  test('that are weak pass by reference, and must be objects', () => {
    const key = {};
    const records = dumpEntries(fixture({ weakKeys: true }).cache.set(key, 1));
    const { cache } = fixture({ weakKeys: true });
    expect(() => restoreEntries(cache, [...records, { ...records[0], key: 1 }])).toThrow(
      'weakKeys',
    );
    expect([cache.size, restoreEntries(cache, records), cache.get(key)]).toEqual([0, 1, 1]);
  });
});

describe('the cache', () => {
  test('may be behind a proxy', () => {
    const target = createCache();
    restoreEntries(new Proxy(target, {}), dumpEntries(new Proxy(createCache().set('a', 1), {})));
    expect(target.get('a')).toBe(1);
  });

  test('may come from the other module format', async () => {
    const required = createRequire(import.meta.url)('../../dist/cjs/index.js');
    const imported = await import('../../dist/esm/index.js');
    const options = { maximumSize: 5, expireAfterAccess: '1h', expireAfterCreate: '2h' };
    const records = imported.dumpEntries(required.createCache(options).set('a', 1, { ttl: '1m' }));
    const target = imported.createCache(options);
    expect(required.restoreEntries(target, records)).toBe(1);
    expect(target.getEntry('a').expiresAfter).toBeLessThanOrEqual(60_001);
  });

  test('may be neither a named one nor anything else', async () => {
    const manager = createCacheManager();
    const named = manager.createCache('a');
    expect(() => dumpEntries(named)).toThrow('but got a named cache');
    expect(() => restoreEntries(named, [])).toThrow('but got a named cache');
    for (const other of [undefined, new Map()]) {
      expect(() => dumpEntries(other)).toThrow('must be one from createCache');
    }
    await manager.close();
  });
});
