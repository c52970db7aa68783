import type { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { redisStore, StoreFullError } from '../../src/stores/redis/index.js';
import { Layout } from '../../src/stores/redis/layout.js';
import { CLIENT_NAMES, CLIENTS } from './clients.js';
import { entryOf, eventually, HOUR, range, START, TestCache, until } from './fixture.js';
import { hasRedis, type RedisServer, startRedis } from './redis-servers.js';
import { PATIENT, redisSite } from './redis-site.js';

test('ids go to the partitions that every release must agree on, and evenly', () => {
  const layout = new Layout('shop', 'users', { isCluster: true, keyPrefix: '', database: 0 });
  expect(['1', '"1"', '"ada"', '"é"'].map((id) => layout.partitionOf(id))).toMatchInlineSnapshot(`
    [
      2,
      13,
      2,
      13,
    ]
  `);
  const counts = layout.roots.map(() => 0);
  for (const id of range(16_000)) counts[layout.partitionOf(`${id}`)]++;
  for (const count of counts) expect(Math.abs(count - 1_000)).toBeLessThan(100);
});

describe.skipIf(!hasRedis).each(CLIENT_NAMES)('with %s', (name) => {
  let server: RedisServer;
  beforeAll(async () => {
    server = await startRedis();
  });
  afterAll(() => server.stop());

  async function connect(options = {}) {
    const { client, close } = await CLIENTS[name].connect(server.port, options);
    onTestFinished(close);
    return client;
  }

  const keys = async (prefix: string) =>
    (await server.cli('KEYS', `${prefix}*`)).split('\n').sort();

  test('keys are laid out as documented', async () => {
    const cache = new TestCache(
      redisStore({ client: await connect(), prefix: 'shop', ...PATIENT }),
      'a b',
    );
    await cache.set('ada', 1, { tags: ['staff'] });
    await cache.lease(42);
    expect(await keys('shop')).toEqual([
      'shop:v1:{a%0020b:0}',
      'shop:v1:{a%0020b:0}:era',
      'shop:v1:{a%0020b:0}:l:42',
      'shop:v1:{a%0020b:0}:r:"ada"',
      'shop:v1:{a%0020b:0}:t:"staff"',
      'shop:v1:{a%0020b:0}:t:*',
    ]);
    expect(await server.cli('PUBSUB', 'CHANNELS', 'shop*')).toBe('shop:v1:{a%0020b:changes}:0');
  });

  test('calls that come together are one command, and none is KEYS', async () => {
    const client = await connect();
    const cache = await redisSite(client).open().coherent();
    await cache.set(0, 0);
    await cache.connection.read([0, 1]);
    await server.cli('CONFIG', 'RESETSTAT');
    await Promise.all([cache.setAll(range(100)), cache.set('a', 1), cache.set('b', 2)]);
    const reads = [cache.connection.read(range(100)), cache.get('b'), cache.get('a')];
    expect((await Promise.all(reads)).slice(1)).toEqual([2, 1]);
    const stats = await server.cli('INFO', 'commandstats');
    expect(stats).toMatch(/cmdstat_evalsha:calls=2,/);
    expect(stats).toMatch(/cmdstat_publish:calls=1,/);
    await cache.deleteByTag('t');
    await cache.connection.clear();
    expect(await server.cli('INFO', 'commandstats')).not.toContain('cmdstat_keys');
  });

  test("a tag's index lasts as long as its last entry, and no longer", async () => {
    const site = redisSite(await connect());
    const cache = site.open();
    const lifetime = async () => Number(await server.cli('PTTL', `${site.root}:t:"t"`));
    await cache.set('forever', 1, { tags: ['t'] });
    const version = await cache.set('brief', 1, { tags: ['t'], ...until(START + HOUR) });
    expect(await lifetime()).toBe(-1);
    await cache.commit({ id: 'forever', entry: undefined });
    expect(await lifetime()).toBeGreaterThan(HOUR / 2);
    await cache.connection.touch([{ id: 'brief', version, ...until(START + 20) }]);
    await eventually(async () => expect(await keys(site.prefix)).toEqual([site.root]));
    expect(Number(await server.cli('PTTL', site.root))).toBeGreaterThan(0);
  });

  test('a record whose index Redis evicted does not outlive deleteByTag', async () => {
    const site = redisSite(await connect());
    await site.open().setAll(['a', 'b'], { tags: ['t'] });
    await server.cli('DEL', `${site.root}:t:"t"`);
    const cache = site.open();
    await cache.deleteByTag('t');
    expect(await cache.get('a')).toBeUndefined();
    expect((await cache.connection.lease('b', null, [])).status).toBe('granted');
  });

  test('an index entry whose record Redis evicted does not delete its successor', async () => {
    const site = redisSite(await connect());
    const cache = site.open();
    await cache.set('a', 1, { tags: ['t'] });
    await server.cli('DEL', `${site.root}:r:"a"`);
    await cache.set('a', 2);
    expect([await cache.deleteByTag('t'), await cache.get('a')]).toEqual([[], 2]);
  });

  test('one of many nodes gets the lease, and closing passes it on', async () => {
    const site = redisSite(await connect());
    const nodes = range(4).map(() => site.open());
    const results = await Promise.all(nodes.map((node) => node.connection.lease('a', null, [])));
    const statuses = results.map(({ status }) => status);
    expect(statuses.toSorted()).toEqual(['granted', 'held', 'held', 'held']);
    await nodes[statuses.indexOf('granted')].connection.close();
    await nodes[statuses.indexOf('held')].lease('a');
  });

  test('a full Redis refuses writes in words, and still reads and deletes', async () => {
    const cache = redisSite(await connect()).open();
    await cache.setAll(['a', 'b', 'c']);
    await cache.set('tagged', 1, { tags: ['t'] });
    await server.cli('CONFIG', 'SET', 'maxmemory', 1);
    onTestFinished(async () => void (await server.cli('CONFIG', 'SET', 'maxmemory', 0)));
    for (const id of range(5)) await expect(cache.set(id, 1)).rejects.toThrow(StoreFullError);
    expect(await cache.get('a')).toBe('a');
    expect((await cache.commit({ id: 'b', entry: undefined })).status).toBe('applied');
    expect(await cache.deleteByTag('t')).toEqual(['tagged']);
    await cache.connection.clear();
    expect(await cache.ids()).toEqual([]);
  });

  test('a user who may not use the channel is told which permission is missing', async () => {
    await server.cli('ACL', 'SETUSER', 'app', 'reset', 'on', '>secret', '~acl:*', '+@all');
    await server.cli('ACL', 'SETUSER', 'app', 'resetchannels');
    const client = await connect({ username: 'app', password: 'secret' });
    const cache = redisSite(client, { prefix: 'acl' }).open('guarded');
    await expect(cache.set('a', 1)).rejects.toThrow('&PREFIX:*');
    await server.cli('ACL', 'SETUSER', 'app', '&acl:*');
    await cache.coherent();
    await cache.set('a', 2);
  });

  test("the client's own key prefix and database are respected", async () => {
    const client = await connect({ keyPrefix: 'app[1]*:', db: 3, database: 3 });
    const site = redisSite(client);
    const [cache, peer] = [site.open(), await site.open().coherent()];
    await cache.setAll(['a', 'b']);
    expect(await server.cli('-n', 3, 'EXISTS', `app[1]*:${site.root}:r:"a"`)).toBe('1');
    expect(await cache.ids()).toEqual(['a', 'b']);
    await eventually(() => expect(peer.news).toContainEqual({ id: 'a' }));
    await cache.connection.clear();
    expect(await cache.get('a')).toBeUndefined();
  });

  test('protocol version 2 works as well as 3', async () => {
    const site = redisSite(await connect({ protocol: 2, RESP: 2 }));
    const [cache, peer] = [site.open(), await site.open().coherent()];
    await cache.set('a', 1, { tags: ['t'] });
    expect([await cache.get('a'), await cache.get('b')]).toEqual([1, undefined]);
    await eventually(() => expect(peer.news).toEqual([{ id: 'a' }]));
  });

  test("writes work though the host's clock is far from the server's", async () => {
    const client = await connect();
    vi.setSystemTime(START);
    onTestFinished(() => void vi.useRealTimers());
    const cache = redisSite(client).open();
    const result = await cache.commit({ id: 'a', entry: entryOf('a', 1), ifVersion: null });
    expect(result.status).toBe('applied');
  });

  test('a message that cannot be understood empties memory', async () => {
    const site = redisSite(await connect());
    const cache = await site.open().coherent();
    await server.cli('PUBLISH', site.channel, 'hello');
    await eventually(() => expect(cache.news).toEqual(['everything']));
  });

  test("a store's caches share one subscriber, which closes while the client stays open", async () => {
    const client = await connect();
    const subscribers = async () =>
      (await server.cli('CLIENT', 'LIST', 'TYPE', 'pubsub')).split('\n').filter(Boolean);
    await eventually(async () => expect(await subscribers()).toEqual([]));
    const store = redisStore({ client, ...PATIENT });
    const caches = ['a', 'a', 'b'].map((cache) => new TestCache(store, cache));
    await Promise.all(caches.map((cache) => cache.coherent()));
    expect(await subscribers()).toHaveLength(1);
    await caches[0].connection.close();
    await redisSite(client, { prefix: 'cortado' }).open('a').set('k', 1);
    await eventually(() => expect(caches[1].news).toEqual([{ id: 'k' }]));
    await Promise.all(caches.map((cache) => cache.connection.close()));
    await eventually(async () => expect(await subscribers()).toHaveLength(1));
    expect(await (client as Redis).ping()).toBe('PONG');
  });
});
