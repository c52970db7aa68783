// The deadlines here are an hour long, so a call that ends at all has not waited for one.
import { describe, expect, onTestFinished, test } from 'vitest';
import { connect, IOREDIS, VERSIONS } from './clients.js';
import { eventually } from './fixture.js';
import { startProxy } from './proxy.js';
import { coherent, fleet, type Node } from './redis-nodes.js';
import { hasRedis, startCluster, startRedis } from './redis-servers.js';

const ENDLESS = { timeout: '1h' } as const;

async function start() {
  const server = await startRedis();
  onTestFinished(server.stop);
  return server;
}

async function doesWithoutRedis({ cache, errors }: Node, kill: () => Promise<unknown>) {
  await cache.set('kept', 1);
  await kill();
  expect(await cache.get('absent')).toBeUndefined();
  expect(await cache.getOrLoad('loaded', () => 2)).toBe(2);
  expect(await cache.get('kept')).toBe(1);
  expect(cache.storeStatus()?.isAvailable).toBe(false);
  expect(errors[0].message).toMatch(/^Cache ['"]test['"]: /);
}

describe.skipIf(!hasRedis)('a client that loses its server', () => {
  test.each(Object.keys(VERSIONS))('%s: reads and loads do not wait for it', async (name) => {
    const server = await start();
    const node = fleet(ENDLESS)(await connect(VERSIONS[name].single(server.port)));
    await coherent(node);
    await doesWithoutRedis(node, server.kill);

    await server.restart();
    await coherent(node);
    expect(await node.cache.get('loaded')).toBeUndefined();
  });

  test('nor for a Cluster that has gone as a whole', async () => {
    const cluster = await startCluster();
    onTestFinished(cluster.stop);
    const node = fleet(ENDLESS)(await connect(IOREDIS['ioredis 6'].cluster(cluster.ports)));
    await coherent(node);
    await doesWithoutRedis(node, () => Promise.all(cluster.servers.map(({ kill }) => kill())));
  });

  test('a read that is under way ends, and a change waits for the server to return', async () => {
    const server = await start();
    const client = IOREDIS['ioredis 6'].single(server.port, { maxRetriesPerRequest: null });
    const node = fleet(ENDLESS)(await connect(client));
    await coherent(node);
    // A cache's first calls wait until the server has confirmed its database.
    await node.cache.get('a');
    server.freeze();
    const reading = node.cache.get('a');
    await server.kill();
    expect(await reading).toBeUndefined();
    const writing = node.cache.set('a', 1);
    await server.restart();
    await writing;
    expect(await node.cache.get('a')).toBe(1);
  });

  test('a lease that is granted after its caller has gone on is given back', async () => {
    const server = await start();
    const proxy = await startProxy(server.port);
    const open = fleet(ENDLESS);
    const kinds = IOREDIS['ioredis 6'];
    const node = open(await connect(kinds.single(proxy.port, { maxRetriesPerRequest: null })));
    await coherent(node);
    await node.cache.getOrLoad('so that Redis knows the scripts', () => undefined);
    proxy.onReply = ({ request }) => {
      if (!request.includes(':l:"a"')) return 'pass';
      proxy.onReply = () => 'cut';
      void server.cli('CLIENT', 'KILL', 'TYPE', 'pubsub');
      return 'cut';
    };
    expect(await node.cache.getOrLoad('a', () => 1)).toBe(1);
    expect(await server.cli('KEYS', '*:l:"a"')).not.toBe('');
    proxy.release();
    await eventually(async () => expect(await server.cli('KEYS', '*:l:"a"')).toBe(''));
  });
});

describe.skipIf(!hasRedis)('a client that has only lost its connection', () => {
  test('is waited for, and memory is not trusted meanwhile', async () => {
    const server = await start();
    const open = fleet(ENDLESS);
    const kinds = IOREDIS['ioredis 6'];
    const client = await connect(kinds.single(server.port, { retryStrategy: () => 300 }));
    const node = open(client);
    await coherent(node);
    await node.cache.set('a', 'old');
    const closed = new Promise((resolve) => client.once('close', resolve));
    await server.cli('CLIENT', 'KILL', 'USER', 'default');
    await open(await connect(kinds.single(server.port))).cache.set('a', 'new');
    await closed;
    expect(await node.cache.get('a')).toBe('new');
    expect(node.errors).toEqual([]);
  });
});
