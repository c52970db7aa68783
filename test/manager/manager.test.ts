import { describe, expect, test, vi } from 'vitest';
import { parseConfig } from '../../src/config/index.js';
import {
  CacheExistsError,
  createCacheManager,
  getCacheManager,
  ManagerClosedError,
  UnknownNameError,
} from '../../src/manager/index.js';
import { ManualClock } from '../../src/testing.js';
import { record, settle } from './fixture.js';

describe('a manager', () => {
  test('knows created and configured caches by name', async () => {
    const manager = createCacheManager({
      config: { default: { maximumSize: 5 }, a: { recordStats: true } },
    });
    const created = manager.createCache('__proto__');
    expect(manager.getCache('__proto__')).toBe(created);
    expect(manager.getOrCreateCache('__proto__', { maximumSize: 1 })).toBe(created);
    expect(manager.getCache('constructor')).toBeUndefined();
    for (const name of ['a', '__proto__'])
      expect(() => manager.createCache(name)).toThrow(CacheExistsError);
    await manager.getCache('a').get(1);
    expect(manager.listCaches()).toMatchObject([
      { name: 'a', configuration: { maximumSize: 5, recordStats: true }, stats: { missCount: 1 } },
      { name: '__proto__', configuration: { maximumSize: 5 }, stats: { missCount: 0 } },
    ]);
  });

  test('frees the name of a cache that is closed or destroyed', async () => {
    const manager = createCacheManager({ config: { closed: {}, destroyed: {} } });
    const [closed, destroyed] = manager.cacheNames().map((name) => manager.getCache(name));
    await closed.set('a', 1);
    await Promise.all([
      closed.close(),
      manager.destroyCache('destroyed'),
      manager.destroyCache('none'),
    ]);
    expect([destroyed.isClosed, manager.cacheNames()]).toEqual([true, ['closed']]);
    expect(await manager.getCache('closed').has('a')).toBe(false);
  });

  test('closes its caches, and then throws a named error', async () => {
    const manager = createCacheManager();
    const cache = manager.createCache('a');
    await manager[Symbol.asyncDispose]();
    expect([manager.isClosed, cache.isClosed]).toEqual([true, true]);
    for (const method of [
      'createCache',
      'getCache',
      'getOrCreateCache',
      'cacheNames',
      'listCaches',
    ]) {
      expect(() => manager[method]('a')).toThrow(ManagerClosedError);
    }
    await expect(manager.destroyCache('a')).rejects.toThrow(ManagerClosedError);
  });

  test('is shared by name until it is closed', async () => {
    const shared = getCacheManager();
    expect(getCacheManager('default')).toBe(shared);
    expect(getCacheManager('other')).not.toBe(shared);
    await shared.close();
    expect(getCacheManager().isClosed).toBe(false);
  });

  test('lets a cache choose another kind of bound than the default', () => {
    const manager = createCacheManager({
      config: { default: { maximumSize: 5, weigher: () => 2 } },
    });
    expect(manager.createCache('counted').policy.eviction.maximum).toBe(5);
    expect(manager.createCache('weighed', { maximumWeight: 9 }).policy.eviction.maximum).toBe(9);
    expect(manager.createCache('free', { maximumSize: null }).policy.eviction.maximum).toBe(
      Infinity,
    );
  });

  test('names the cache and the fix for a bad option, and creates nothing', () => {
    const manager = createCacheManager();
    expect(() => manager.createCache('a', { readthrough: true })).toThrow(
      /Cache "a".*Did you mean readThrough\?/,
    );
    expect(() => createCacheManager({ registy: {} })).toThrow('Did you mean registry?');
    expect(manager.cacheNames()).toEqual([]);
  });
});

describe("Caffeine's configuration", () => {
  const TEXT = `caffeine.jcache {
    listeners.audit { class = app.Audit, filter = app.Large, synchronous = true, old-value-required = true }
    books {
      key-type = java.lang.Integer
      listeners = [caffeine.jcache.listeners.audit]
      read-through { enabled = true, loader = app.Loader }
      write-through { enabled = true, writer = app.Writer }
      monitoring.statistics = true
      policy.lazy-expiration { creation = 1m, update = null, access = null }
      policy.eager-expiration.after-write = 1h
    }
  }`;
  const config = parseConfig(TEXT, { file: 'application.conf' });

  class Audit {
    changes = [];
    onUpdated(events) {
      this.changes.push(...events.map(({ oldValue, value }) => [oldValue, value]));
    }
  }
  const createRegistry = () => ({
    'app.Audit': new Audit(),
    'app.Large': ({ value }) => value > 10,
    'app.Loader': (key) => key * 2,
    'app.Writer': { write: vi.fn(), delete: vi.fn() },
  });

  test('drives a cache through the registry', async () => {
    const registry = createRegistry();
    const clock = new ManualClock();
    const books = createCacheManager({ config, registry, clock }).getCache('books');
    expect(await books.get(1)).toBe(2);
    await books.set(1, 3);
    await books.set(1, 30);
    expect(registry['app.Audit'].changes).toEqual([[3, 30]]);
    expect(registry['app.Writer'].write).toHaveBeenCalledTimes(2);
    await expect(books.get('1')).rejects.toThrow('keyType');
    clock.advance('1m');
    expect([await books.has(1), books.stats().putCount]).toEqual([false, 2]);
  });

  test('an unknown name is an error that says where it is written', () => {
    const { 'app.Loader': loader, ...rest } = createRegistry();
    const manager = createCacheManager({
      config,
      registry: new Map([...Object.entries(rest), ['app.Loadr', loader]]),
    });
    expect(() => manager.getCache('books')).toThrow(UnknownNameError);
    expect(() => manager.getCache('books')).toThrow(
      /application\.conf:6:\d+: Cache "books": loader "app.Loader" is not in the registry. Did you mean app.Loadr\?/,
    );
  });

  test.each(['constructor', 'toString', 'node:fs'])('%s is a name like any other', (loader) => {
    expect(() => createCacheManager().createCache('a', { loader })).toThrow(UnknownNameError);
  });

  test.each(['app.Loader', 'app.Large', 'app.Writer', 'app.Audit'])(
    '%s must be what its place takes',
    (name) => {
      const manager = createCacheManager({ config, registry: { ...createRegistry(), [name]: {} } });
      expect(() => manager.getCache('books')).toThrow(name);
    },
  );
});

describe('a cache in memory alone', () => {
  const open = (options) =>
    createCacheManager().createCache('test', { recordStats: true, ...options });

  test('changes before an uncontended call returns', async () => {
    const cache = open({});
    void cache.set('a', 1);
    expect(await cache.get('a')).toBe(1);
  });

  test('compares values by reference', async () => {
    const cache = open({});
    const value = { n: 1 };
    await cache.set('a', value);
    expect([
      await cache.deleteIfEquals('a', { n: 1 }),
      await cache.deleteIfEquals('a', value),
    ]).toEqual([false, true]);
  });

  test('tells of evictions, after the creation of a value too heavy to keep', async () => {
    const onEviction = vi.fn();
    const cache = open({
      maximumWeight: 2,
      weigher: (_key, value) => value,
      evictionPolicy: 'lru',
      onEviction,
    });
    const events = record(cache);
    await cache.set('a', 2);
    await cache.set('b', 1);
    await cache.set('c', 3);
    await settle();
    expect(events.filter((event) => !event.includes(' b '))).toEqual([
      'created a 2',
      'evicted a 2',
      'created c 3',
      'evicted c 3',
    ]);
    expect(cache.stats()).toMatchObject({ evictionCount: 2, evictionWeight: 5 });
    expect(onEviction).toHaveBeenCalledTimes(2);
  });

  test('tells of expiry without traffic, but not of what clear finds expired', async () => {
    const clock = new ManualClock();
    const caches = [true, false].map((scheduler) =>
      open({ clock, scheduler, expireAfterWrite: 10 }),
    );
    for (const cache of caches) await cache.set('a', 1);
    const events = caches.map(record);
    clock.advance(10);
    await caches[1].clear();
    await settle();
    expect(events).toEqual([['expired a 1'], []]);
  });
});

test('closing a manager waits for caches that were closing already', async () => {
  const manager = createCacheManager();
  const saved = [];
  const writer = { write: (key) => settle().then(() => saved.push(key)), delete() {} };
  void manager.createCache('a', { writer }).set(1, 1);
  void manager.destroyCache('a');
  await manager.close();
  expect(saved).toEqual([1]);
});

test('the configuration follows changes made while running', () => {
  const cache = createCacheManager().createCache('a', { maximumSize: 5, expireAfterWrite: '1m' });
  cache.recordStats = true;
  cache.policy.eviction.maximum = 9;
  expect(cache.configuration).toEqual({
    maximumSize: 9,
    expireAfterWrite: '1m',
    recordStats: true,
  });
});

test.each([
  [{ listeners: [{ onCreated() {}, synchronus: true }] }, 'Did you mean synchronous?'],
  [{ writer: { write() {}, delete() {}, writeall() {} } }, 'Did you mean writeAll?'],
  [{ listeners: ['audit', { listener: 'audit' }] }, 'listeners[1] repeats listeners[0]'],
  [{ weakValues: true, storeByValue: true }, 'weakValues excludes storeByValue'],
])('an option that would silently do the wrong thing is refused (%#)', (options, message) => {
  expect(() => createCacheManager().createCache('a', options)).toThrow(message);
});

test.each([
  [Date, new Date(0), 'x'],
  [String, '', 42],
  [Number, 0, '7'],
  [ManualClock, new ManualClock(), {}],
])('a class as a type accepts its instances (%#)', async (valueType, good, bad) => {
  const cache = createCacheManager().createCache('a', { valueType });
  await cache.set(1, good);
  await expect(cache.set(1, bad)).rejects.toThrow('valueType refuses');
});
