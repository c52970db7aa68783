import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { StoreUnavailableError } from '../../src/stores/redis/index.js';
import { CLIENT_NAMES, CLIENTS } from './clients.js';
import { entryOf, eventually, range, type TestCache } from './fixture.js';
import { startProxy } from './proxy.js';
import { hasRedis, startCluster, startRedis } from './redis-servers.js';
import { redisSite } from './redis-site.js';

// A busy machine can miss these deadlines too. So a call that must succeed is made by a patient
// node, or tried again, and a fault begins in the same tick as the look at the cache's health.
const IMPATIENT = { timeout: 300, maximumStaleness: 200 };
const STEADY = { maximumStaleness: 200 };

const emptied = (cache: TestCache) => eventually(() => expect(cache.news).toContain('everything'));
const hearsAgain = (cache: TestCache, writer: TestCache) =>
  eventually(async () => {
    await writer.set('a', 1);
    expect(cache.news).toContainEqual({ id: 'a' });
  });
const incoherent = (cache: TestCache) =>
  eventually(() => expect(cache.connection.isCoherent()).toBe(false));

describe.skipIf(!hasRedis).each(CLIENT_NAMES)('with %s', (name) => {
  async function connect(port: number) {
    const { client, close } = await CLIENTS[name].connect(port);
    onTestFinished(close);
    return client;
  }

  async function start() {
    const server = await startRedis();
    onTestFinished(server.stop);
    const proxy = await startProxy(server.port);
    const [direct, proxied] = await Promise.all([connect(server.port), connect(proxy.port)]);
    return { server, proxy, proxied, site: redisSite(direct) };
  }

  test('with Redis killed every call fails, and with it back the cache recovers', async () => {
    const { server, site } = await start();
    const cache = await site.open('test', IMPATIENT).coherent();
    cache.errors.length = 0;
    cache.news.length = 0;
    await server.kill();
    await eventually(() => expect(cache.connection.isAvailable()).toBe(false));
    expect(cache.connection.isCoherent()).toBe(false);
    const late = site.open('test', IMPATIENT);
    const calls = [cache.get('a'), cache.set('a', 1), cache.lease('a'), cache.deleteByTag('t')];
    for (const outcome of await Promise.allSettled([
      ...calls,
      cache.connection.clear(),
      cache.ids(),
      late.get('a'),
    ])) {
      expect(outcome).toEqual({ status: 'rejected', reason: expect.any(StoreUnavailableError) });
    }
    expect(cache.errors).toEqual([expect.any(StoreUnavailableError)]);

    await server.restart();
    await Promise.all([cache.coherent(), late.coherent()]);
    for (const { news } of [cache, late]) expect(news).toContain('everything');
    await hearsAgain(late, cache);
  });

  test('a write that timed out on a frozen Redis does not land after the thaw', async () => {
    const { server, site } = await start();
    await site.open().set('a', 'acknowledged');
    const cache = await site.open('test', IMPATIENT).coherent();
    server.freeze();
    await expect(cache.set('a', 'rejected')).rejects.toThrow('within timeout (300 ms)');
    await eventually(() => expect(cache.connection.isAvailable()).toBe(false));
    await expect(cache.get('a')).rejects.toThrow('Redis is down');
    server.thaw();
    await cache.coherent();
    expect(await eventually(() => cache.get('a'))).toBe('acknowledged');
  });

  test('a conditional change whose answer was lost is not taken for a conflict', async () => {
    const { proxy, proxied, site } = await start();
    const cache = await site.open('test', { client: proxied }).coherent();
    // Redis then knows the script, so the answer that is lost is that of the change itself.
    await cache.commit({ id: 'n', entry: undefined, ifVersion: null });
    const ifVersion = await cache.set('n', 1);
    proxy.onReply = ({ request }) => {
      if (!request.includes(ifVersion)) return 'pass';
      proxy.onReply = () => 'pass';
      return 'cut';
    };
    const result = await cache.commit({ id: 'n', entry: entryOf('n', 2), ifVersion });
    expect(result).toEqual({ status: 'failed', error: expect.any(StoreUnavailableError) });
    expect(await site.open().get('n')).toBe(2);
  });

  test('a subscription that is cut empties memory before it is trusted again', async () => {
    const { server, site } = await start();
    const cache = await site.open('test', STEADY).coherent();
    await server.cli('CLIENT', 'KILL', 'TYPE', 'pubsub');
    await emptied(cache);
    await cache.coherent();
    await hearsAgain(cache, site.open());
  });

  test('recovery does not wait for a heartbeat that is far off', async () => {
    const { server, site } = await start();
    const cache = await site.open('test', { timeout: 300, maximumStaleness: '1h' }).coherent();
    await server.cli('CLIENT', 'KILL', 'TYPE', 'pubsub');
    await emptied(cache);
    await cache.coherent();
    server.freeze();
    await Promise.allSettled([cache.lease(0), cache.get(1), cache.set(2, 2)]);
    expect(cache.connection.isAvailable()).toBe(false);
    server.thaw();
    await eventually(() => cache.set('a', 1));
  });

  test('a subscription that goes silent is noticed, and replaced', async () => {
    const { proxy, proxied, site } = await start();
    const cache = await site.open('test', { ...IMPATIENT, client: proxied }).coherent();
    cache.news.length = 0;
    let subscriptions = 0;
    proxy.onReply = ({ isSubscriber, reply }) => {
      if (reply.includes('subscribe')) subscriptions++;
      return isSubscriber ? 'lose' : 'pass';
    };
    await site.open().set('a', 1);
    await eventually(() => expect(subscriptions).toBeGreaterThan(0));
    expect(cache.connection.isCoherent()).toBe(false);
    proxy.onReply = () => 'pass';
    await cache.coherent();
    expect(cache.news).toContain('everything');
  });

  test('one lost message shows in the next', async () => {
    const { proxy, proxied, site } = await start();
    const cache = await site.open('test', { client: proxied }).coherent();
    const writer = site.open();
    const lost = new Promise<void>((resolve) => {
      proxy.onReply = ({ reply }) => {
        if (!reply.includes('"lost"')) return 'pass';
        resolve();
        return 'lose';
      };
    });
    await Promise.all([writer.set('lost', 1), lost]);
    await writer.set('next', 1);
    await emptied(cache);
  });

  test('data that is flushed or rolled back is dropped from memory too', async () => {
    const { server, site } = await start();
    const first = await site.open('test', STEADY).coherent();
    await server.cli('FLUSHALL');
    await emptied(first);
    const second = await site.open('test', STEADY).coherent();
    await server.cli('DECRBY', site.root, 5);
    await emptied(second);
  });

  test('a lease outlasts leaseTime while its holder lives, and not when it is cut off', async () => {
    const { proxy, proxied, server, site } = await start();
    const [holder, waiter] = [site.open('test', { client: proxied, leaseTime: 600 }), site.open()];
    // A stall of the machine rightly ends a lease. Without renewal, no attempt would succeed.
    const lease = await eventually(async () => {
      await waiter.commit({ id: 'a', entry: undefined });
      const granted = await holder.lease('a');
      await sleep(900);
      expect(await waiter.connection.lease('a', null, [])).toMatchObject({ status: 'held' });
      return granted;
    });
    proxy.onReply = () => 'cut';
    await eventually(() => waiter.lease('a'));
    proxy.onReply = () => 'pass';
    await eventually(() => holder.get('a'));
    expect((await holder.commit({ id: 'a', entry: entryOf('a', 1), lease })).status).toBe(
      'conflict',
    );
    expect(await server.cli('EXISTS', `${site.root}:l:"a"`)).toBe('1');
  });

  test('a Cluster with one server frozen serves the rest, and recovers', async () => {
    const cluster = await startCluster();
    onTestFinished(cluster.stop);
    const { client, close } = await CLIENTS[name].connectCluster(cluster.ports);
    onTestFinished(close);
    // The prefix is outside the hash tag, so this name has the same slots on every run.
    const site = redisSite(client);
    const patient = site.open();
    await patient.setAll(range(100));
    for (const server of cluster.servers) {
      expect(Number(await server.cli('DBSIZE'))).toBeGreaterThan(16);
    }

    const keys = (await cluster.servers[0].cli('KEYS', '*:r:*')).split('\n');
    const isFrozen = (id: number) => keys.some((key) => key.endsWith(`:r:${id}`));
    const statuses = range(100).map((id) => (isFrozen(id) ? 'failed' : 'applied'));
    expect(new Set(statuses).size).toBe(2);

    const cache = await site.open('test', IMPATIENT).coherent();
    cluster.servers[0].freeze();
    await eventually(async () => {
      const deletions = range(100).map((id) => ({ id, entry: undefined }));
      const results = await cache.connection.commit(deletions);
      expect(results.map(({ status }) => status)).toEqual(statuses);
    });
    await incoherent(cache);
    await expect(cache.connection.clear()).rejects.toThrow(StoreUnavailableError);
    cluster.servers[0].thaw();
    await cache.coherent();
    expect(await patient.ids()).toEqual(range(100).filter(isFrozen));
  });
});
