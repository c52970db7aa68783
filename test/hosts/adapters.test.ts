import { createHash } from 'node:crypto';
import { ApolloServer } from '@apollo/server';
import { startStandaloneServer } from '@apollo/server/standalone';
import responseCache from '@apollo/server-plugin-response-cache';
import keyvSuite, { keyvIteratorTests } from '@keyv/test-suite';
import { createCache as createCacheManagerCache } from 'cache-manager';
import Keyv5 from 'keyv';
import Keyv6 from 'keyv-6';
import { createStorage, prefixStorage } from 'unstorage';
import * as vitest from 'vitest';
import { hostFile } from './support/app.js';
import { KINDS, minutesLeft, setUpCaches } from './support/caches.js';

const { beforeEach, describe, expect, onTestFinished, test } = vitest;
const { app, cortado, open } = setUpCaches();
const PATIENTLY = { timeout: 30_000 };
const HOUR = 3_600_000;

async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items.sort();
}

test("the adapters fit their hosts' types", async () => {
  expect((await app.node(hostFile('typescript/bin/tsc'))).stdout).toBe('');
});

test.each(['keyvStore', 'unstorageDriver', 'apolloCache'])('%s refuses a Map', (name) => {
  expect(() => cortado[name](new Map())).toThrow(`The argument of ${name} must be a cache`);
});

describe.each(KINDS)('over a %s cache', (kind) => {
  let cache = null;
  beforeEach(() => {
    cache = open(kind, { expireAfterWrite: '10m' });
  });

  describe.each([
    [5, Keyv5],
    [6, Keyv6],
  ])('Keyv %i', (version, Keyv) => {
    const keyvIn = (namespace, options = {}) =>
      new Keyv({ store: cortado.keyvStore(cache), namespace, throwOnErrors: true, ...options });

    if (kind === 'core' || kind === 'redis')
      describe("Keyv's own suite", () => {
        // It is written for Keyv 5. Keyv 6 answers this one with an array, whatever the store.
        const OF_KEYV_5 = /deleteMany.+nonexistent/;
        const it = (name, run) =>
          version === 6 && OF_KEYV_5.test(name) ? undefined : test(name, run);
        const store = () => cortado.keyvStore(cache);
        keyvSuite({ ...vitest, it }, Keyv, store);
        keyvIteratorTests(vitest, Keyv, store);
      });

    test("a lifetime becomes the entry's, and 0 or none leaves the cache's", async () => {
      const keyv = keyvIn('a');
      await keyv.set('hour', 1, HOUR);
      await keyv.set('zero', 1, 0);
      const results = await keyv.setMany([
        { key: 'hours', value: 1, ttl: 2 * HOUR },
        { key: 'none', value: 1 },
      ]);
      expect(results).toEqual([true, true]);
      expect(Object.values(await minutesLeft(cache)).sort()).toEqual([10, 10, 120, 60]);
    });

    test('namespaces stay apart, whatever their names have in common', async () => {
      const names = ['users', 'users2', 'user*', 'users:2', 'users/'];
      const keyvs = names.map((name) => keyvIn(name));
      for (const [at, keyv] of keyvs.entries()) await keyv.set('2:a', at);
      await keyvs[3].set('a', 'other');
      expect(await collect(keyvs[0].iterator())).toEqual([['2:a', 0]]);
      await keyvs[0].clear();
      await keyvs[2].clear();
      const left = await Promise.all(keyvs.map((keyv) => keyv.get('2:a')));
      expect(left).toEqual([undefined, 1, undefined, 3, 4]);
    });

    test('and without the prefix of Keyv 5', async () => {
      const [one, other] = ['one', 'other'].map((name) => keyvIn(name, { useKeyPrefix: false }));
      await one.set('a', 1);
      await other.set('a', 2);
      expect(await collect(one.iterator())).toEqual([['a', 1]]);
    });

    test("two that are given one store do not read each other's entries", async () => {
      const store = cortado.keyvStore(cache);
      const [one, other] = ['one', 'other'].map((namespace) => new Keyv({ store, namespace }));
      await one.set('a', 1);
      await other.set('a', 2);
      expect([await one.get('a'), await other.get('a')]).toEqual([1, 2]);
    });

    test.runIf(kind === 'redis')('a node lists and clears what another has written', async () => {
      const site = `keyv-${version}`;
      const on = (node, namespace) => new Keyv({ store: cortado.keyvStore(node), namespace });
      const [writer, reader] = [open(kind, {}, site), open(kind, { maximumSize: 2 }, site)];
      const entries = Array.from({ length: 30 }, (_, at) => [`key ${at}`, at]).sort();
      await on(writer, 'a').setMany(entries.map(([key, value]) => ({ key, value })));
      await on(writer, 'b').set('kept', 1);
      expect(await collect(on(reader, 'a').iterator())).toEqual(entries);
      await on(reader, 'a').clear();
      await expect.poll(() => on(writer, 'a').get('key 1'), PATIENTLY).toBe(undefined);
      expect(await collect(on(writer, 'a').iterator())).toEqual([]);
      expect(await on(writer, 'b').get('kept')).toBe(1);
    });
  });

  test('cache-manager works through Keyv', async () => {
    const stores = [new Keyv5({ store: cortado.keyvStore(cache) })];
    const manager = createCacheManagerCache({ stores });
    let runs = 0;
    const read = () => manager.wrap('a', async () => ++runs, HOUR);
    expect([await read(), await read()]).toEqual([1, 1]);
    expect(Object.values(await minutesLeft(cache))).toEqual([60]);
    await manager.mset([{ key: 'b', value: 2 }]);
    await manager.del('a');
    expect(await manager.mget(['a', 'b'])).toEqual([undefined, 2]);
    await manager.clear();
    expect(await manager.get('b')).toBe(undefined);
    await manager.disconnect();
    expect(cache.isClosed).toBe(false);
  });

  describe('unstorage', () => {
    function mounted(driver = cortado.unstorageDriver(cache)) {
      return createStorage().mount('cache', driver);
    }

    test('answers as it does over its own memory driver', async () => {
      async function exercise(root) {
        // Nitro's `useStorage('cache')`.
        const storage = prefixStorage(root, 'cache');
        const events = [];
        await root.watch((event, key) => events.push(`${event} ${key}`));
        const values = {
          text: 'tea',
          empty: '',
          zero: 0,
          no: false,
          nil: null,
          'a:b:c': { d: [1] },
        };
        for (const [key, value] of Object.entries(values)) await storage.setItem(key, value);
        await storage.setItems([
          { key: 'a:x', value: 1 },
          { key: 'ab', value: 2 },
        ]);
        await storage.setItemRaw('raw', new Uint8Array([0, 255]));
        await storage.setMeta('text', { owner: 'ada' });
        const keys = [...Object.keys(values), 'absent'];
        const seen = [
          await storage.getItems(keys),
          await Promise.all(keys.map((key) => storage.getItem(key))),
          await Promise.all(keys.map((key) => storage.hasItem(key))),
          [await storage.getItemRaw('raw'), await storage.getItemRaw('absent')],
          [(await storage.getMeta('text')).owner, await storage.getMeta('absent')],
          (await storage.getKeys()).sort(),
          (await storage.getKeys('a')).sort(),
          (await root.getKeys('', { maxDepth: 1 })).sort(),
        ];
        await storage.removeItem('text', { removeMeta: true });
        await storage.setItem('zero', undefined);
        seen.push((await storage.getKeys()).sort());
        await storage.clear();
        return [seen, await storage.getKeys(), events];
      }
      const plain = mounted(createStorage().getMount().driver);
      expect(await exercise(mounted())).toEqual(await exercise(plain));
    });

    test("counts in seconds, and 0 or none leaves the cache's lifetime", async () => {
      const storage = mounted();
      for (const ttl of [3600, 0, null, undefined])
        await storage.setItem(`cache:${ttl}`, 1, { ttl });
      await storage.setItems([{ key: 'cache:own', value: 1, options: { ttl: 300 } }], { ttl: 1 });
      await storage.setItemRaw('cache:raw', 1, { ttl: 1200 });
      const expected = { 3600: 60, 0: 10, null: 10, undefined: 10, own: 5, raw: 20 };
      expect(await minutesLeft(cache)).toEqual(expected);
      const { ttl, mtime } = await storage.getMeta('cache:3600');
      expect([Math.round(ttl / 60), Math.abs(Date.now() - mtime) < 60_000]).toEqual([60, true]);
      await expect(storage.setItem('cache:a', 1, { ttl: '1h' })).rejects.toThrow('seconds');
    });

    test('clears under a base only, and keeps the entries when disposed', async () => {
      const driver = cortado.unstorageDriver(cache);
      for (const key of ['a:1', 'ab:1']) await driver.setItem(key, '1');
      await driver.clear('a');
      await mounted(driver).dispose();
      expect(await driver.getKeys()).toEqual(['ab:1']);
    });
  });

  describe('Apollo Server', () => {
    async function serve(options = {}) {
      let runs = 0;
      const server = new ApolloServer({
        typeDefs: `
          directive @cacheControl(maxAge: Int) on FIELD_DEFINITION
          type Query { cached: Int @cacheControl(maxAge: 3600), live: Int }`,
        resolvers: { Query: { cached: () => ++runs, live: () => ++runs } },
        cache: cortado.apolloCache(cache),
        plugins: [responseCache()],
        ...options,
      });
      onTestFinished(() => server.stop());
      const { url } = await startStandaloneServer(server, {
        listen: { port: 0, host: '127.0.0.1' },
      });
      const headers = { 'content-type': 'application/json' };
      return async (request) =>
        (await fetch(url, { method: 'POST', headers, body: JSON.stringify(request) })).json();
    }

    test('keeps a response for its maxAge', async () => {
      const ask = await serve();
      await ask({ query: '{ cached }' });
      // Apollo does not wait for its writes.
      await expect
        .poll(async () => Object.values(await minutesLeft(cache)), PATIENTLY)
        .toEqual([60]);
      expect((await ask({ query: '{ cached }' })).data.cached).toBe(1);
      expect((await ask({ query: '{ live }' })).data.live).toBe(2);
    });

    test.each([
      [1800, 30],
      [null, Infinity],
      [0, 10],
      [undefined, 10],
    ])('keeps a persisted query with a ttl of %s for %s minutes', async (ttl, minutes) => {
      const ask = await serve({ persistedQueries: { ttl } });
      const query = '{ live }';
      const sha256Hash = createHash('sha256').update(query).digest('hex');
      const extensions = { persistedQuery: { version: 1, sha256Hash } };
      expect((await ask({ extensions })).errors[0].message).toBe('PersistedQueryNotFound');
      await ask({ query, extensions });
      await expect
        .poll(async () => Object.values(await minutesLeft(cache)), PATIENTLY)
        .toEqual([minutes]);
      expect((await ask({ extensions })).data.live).toBe(2);
    });
  });
});
