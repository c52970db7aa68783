// The client is the application's: it connects it when it likes, and may change its database.
// With `PATIENT` no heartbeat comes to the rescue, so a node that catches up has heard a message.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { driverFor } from '../../src/stores/redis/driver-for.js';
import { redisStore, StoreUnavailableError } from '../../src/stores/redis/index.js';
import { connect, IOREDIS, NODE_REDIS, VERSIONS } from './clients.js';
import { entryOf, eventually, range } from './fixture.js';
import { coherent, fleet, hears } from './redis-nodes.js';
import {
  type RedisCluster,
  type RedisSentinelSet,
  type RedisServer,
  startCluster,
  startRedis,
  startSentinelSet,
} from './redis-servers.js';
import { redisSite } from './redis-site.js';

/** Tests the clients of these names, which are keys of `VERSIONS`. */
export function clientBehaviour(names: string[]): void {
  const chosen = <Kinds>(versions: Record<string, Kinds>) =>
    Object.entries(versions).filter(([name]) => names.includes(name));
  let server: RedisServer;
  let cluster: RedisCluster;
  let set: RedisSentinelSet;
  beforeAll(async () => {
    const starting = [
      startRedis(),
      startCluster(),
      startSentinelSet({ downAfter: 60_000 }),
    ] as const;
    [server, cluster, set] = await Promise.all(starting);
  }, 60_000);
  afterAll(() => Promise.all([server, cluster, set].map((each) => each.stop())));

  const make = (kinds, kind: string, options = {}) =>
    kinds[kind]({ cluster: cluster.ports, sentinel: set }[kind] ?? server.port, options);
  const connectionsNamed = async (name: string) =>
    (await server.cli('CLIENT', 'LIST'))
      .split('\n')
      .filter((line) => line.includes(` name=${name} `));

  describe.each(chosen(IOREDIS))('a lazyConnect client of %s', (_, kinds) => {
    test.each(['single', 'cluster', 'sentinel'])(
      'works unconnected, and the application can still connect it (%s)',
      async (kind) => {
        const [open, client] = [fleet(), make(kinds, kind)];
        const [node, peer] = [open(client), open(make(kinds, kind))];
        await hears(node, peer);
        await hears(peer, node);
        expect(client.status).toBe('wait');
        const connecting = client.connect();
        do await node.cache.set('a', client.status);
        while (client.status !== 'ready');
        await connecting;
        await hears(node, peer);
        await node.cache.clear();
        expect([await node.cache.get('a'), node.errors]).toEqual([undefined, []]);
      },
    );

    test('can be connected in the tick in which a cache is made and called', async () => {
      const client = make(kinds, 'single', { enableOfflineQueue: false });
      const { cache, errors } = fleet()(client);
      await Promise.all([cache.set('a', 1), client.connect()]);
      expect([await cache.get('a'), errors]).toEqual([1, []]);
    });

    test.each([
      ['connect', 2],
      ['quit', 1],
      ['disconnect', 1],
    ])('has its stand-in closed by %s', async (method, left) => {
      const connectionName = crypto.randomUUID();
      const client = make(kinds, 'single', { connectionName });
      const nodes = range(2).map(() => fleet()(client));
      await Promise.all(nodes.map(coherent));
      expect(await connectionsNamed(connectionName)).toHaveLength(3);
      await nodes[0].cache.close();
      await nodes[1].cache.set('a', 1);
      await client[method]();
      // The subscriber stays, but holds no process.
      await eventually(async () =>
        expect(await connectionsNamed(connectionName)).toHaveLength(left),
      );
      if (method === 'connect') await nodes[1].cache.set('a', 2);
      else await expect(nodes[1].cache.set('a', 2)).rejects.toThrow('Connection is closed');
    });

    test('is left with no connection when its caches close', async () => {
      const connectionName = crypto.randomUUID();
      const client = make(kinds, 'single', { connectionName });
      const { cache } = fleet()(client);
      await cache.set('a', 1);
      await cache.close();
      await eventually(async () => expect(await connectionsNamed(connectionName)).toEqual([]));
      expect(client.status).toBe('wait');
    });
  });

  describe.each(chosen(NODE_REDIS))('with %s', (_, kinds) => {
    describe.each(['single', 'cluster', 'pool', 'sentinel'])('a %s client', (kind) => {
      test('may be connected just after the cache is made, and need not be awaited', async () => {
        const client = make(kinds, kind);
        const { cache, errors } = fleet()(client);
        await Promise.all([client.connect(), cache.set('a', 1)]);
        expect([await cache.get('a'), errors]).toEqual([1, []]);
      });

      test('says that it is not connected, and works at once when it is', async () => {
        const [open, client] = [fleet(), make(kinds, kind)];
        const [node, peer] = [open(client), open(await connect(make(kinds, kind)))];
        await peer.cache.set('a', 'stored');
        for (const _ of range(5)) {
          await expect(node.cache.set('a', 1)).rejects.toThrow('connect() has not been called');
        }
        expect(await node.cache.getOrLoad('a', () => 'loaded alone')).toBe('loaded alone');
        await client.connect();
        expect(await node.cache.get('a')).toBe('stored');
        await hears(peer, node);
        await hears(node, peer);
      });
    });

    test.each(['pool', 'sentinel'])(
      'a %s client keeps to its database, under load',
      async (kind) => {
        const options = { database: 4, nodeClientOptions: { database: 4 } };
        const port = kind === 'pool' ? server.port : set.servers[0].port;
        const open = fleet();
        const peer = open(await connect(kinds.single(port, { database: 4 })));
        await peer.cache.set('a', 'old');
        const node = open(await connect(make(kinds, kind, options)));
        await node.cache.set('a', 'new');
        await eventually(async () => expect(await peer.cache.get('a')).toBe('new'));
        const add = () =>
          node.cache.invoke('n', (entry) => entry.set(Number(entry.value ?? 0) + 1));
        await Promise.all(range(20).flatMap((id) => [add(), node.cache.getOrLoad(id, () => id)]));
        expect(await peer.cache.get('n')).toBe(20);
        await node.cache.clear();
        await eventually(async () => expect(await peer.cache.get('n')).toBeUndefined());
      },
    );

    test('a command through Sentinel is not overtaken by later ones, which could starve it', async () => {
      const driver = driverFor(await connect(make(kinds, 'sentinel')));
      const answered: string[] = [];
      const send = (key: string) => driver.getMany([key]).then(() => answered.push(key));
      const together = [send('first'), send('second')];
      // Long enough for the first to be sent, and too short for any answer.
      for (const _ of range(30)) await Promise.resolve();
      await Promise.all([...together, send('later')]);
      expect(answered.filter((key) => key !== 'first')).toEqual(['second', 'later']);
    });

    test('a connection on loan from a Sentinel client is refused for what it is', async () => {
      const sentinel = await connect(make(kinds, 'sentinel'));
      await sentinel.use(async (client) => {
        expect(() => redisStore({ client })).toThrow('Pass the Sentinel client itself.');
      });
    });
  });

  describe.each(chosen(VERSIONS))('SELECT with %s', (name, kinds) => {
    const inDatabase = (db: number) => connect(kinds.single(server.port, { db, database: db }));
    const selectRaw = (client, db: string) =>
      name in IOREDIS ? client.call('SELECT', db) : client.sendCommand(['SELECT', db]);

    test.each(['before', 'just after'])(
      '%s the cache is made is heeded from the first write',
      async (when) => {
        const [open, client] = [fleet(), await inDatabase(0)];
        const peer = open(await inDatabase(2));
        await peer.cache.set('a', 'old');
        if (when === 'before') await selectRaw(client, '2');
        const node = open(client);
        if (when === 'just after') await selectRaw(client, '2');
        await node.cache.set('a', 'new');
        await eventually(async () => expect(await peer.cache.get('a')).toBe('new'));
        await hears(node, peer);
      },
    );

    // To `redis` the two are the same: only the server can say.
    test.each(name in IOREDIS ? ['select', 'a raw command'] : ['select'])(
      'by %s is followed, there and back',
      async (way) => {
        const [open, client] = [fleet(), await inDatabase(0)];
        const isSeen = name in IOREDIS && way === 'select';
        const node = open(client, isSeen ? {} : { maximumStaleness: 200 });
        const peers = [open(await inDatabase(0)), open(await inDatabase(1))];
        for (const [db, peer] of peers.entries()) await peer.cache.set('a', db);
        await hears(node, peers[0]);
        for (const db of [1, 0]) {
          await node.cache.get('a');
          await (way === 'select' ? client.select(db) : selectRaw(client, `${db}`));
          if (isSeen) expect(await node.cache.get('a')).toBe(db);
          await eventually(async () => {
            expect(await node.cache.get('a')).toBe(db);
            expect(
              await server.cli('PUBSUB', 'NUMSUB', `${open.prefix}:v1:{test:changes}:${db}`),
            ).toMatch(/\n2$/);
          });
          await hears(peers[db], node);
          await hears(node, peers[db]);
        }
      },
    );

    test('that fails changes nothing', async () => {
      const [open, client] = [fleet(), await inDatabase(0)];
      const [node, peer] = [open(client), open(await inDatabase(0))];
      await hears(node, peer);
      await expect(client.select(99)).rejects.toThrow('out of range');
      await eventually(async () => {
        await node.cache.get('a');
        expect(await server.cli('PUBSUB', 'CHANNELS', `${open.prefix}*`)).toMatch(/^[^\n]*:0$/);
      });
      await hears(peer, node);
    });
  });

  describe.each(chosen(IOREDIS))('SELECT with %s', (_, kinds) => {
    test('ends the loads and the scans that began before it', async () => {
      const client = await connect(kinds.single(server.port));
      const cache = redisSite(client).open();
      await cache.set('b', 1);
      const lease = await cache.lease('a');
      const scan = cache.connection.scan()[Symbol.asyncIterator]();
      await scan.next();
      await client.select(1);
      const result = await cache.commit({ id: 'a', entry: entryOf('a', 1), lease });
      expect([result.status, await cache.get('a')]).toEqual(['conflict', undefined]);
      await expect(scan.next()).rejects.toThrow('given another database');
    });

    test('outlasts a lost connection, during which nothing goes to the first database', async () => {
      const client = await connect(kinds.single(server.port));
      const open = fleet();
      const { cache } = open(client);
      await client.select(1);
      await cache.set('a', 1);
      client.stream.destroy();
      await new Promise((resolve) => client.once('connecting', resolve));
      await cache.set('a', 2).catch((error) => expect(error).toBeInstanceOf(StoreUnavailableError));
      await eventually(() => cache.set('a', 3));
      expect(await server.cli('KEYS', `${open.prefix}*:r:*`)).toBe('');
    });
  });
}
