import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { redisStore, StoreUnavailableError } from '../../src/stores/redis/index.js';
import { Layout } from '../../src/stores/redis/layout.js';
import { CLIENT_NAMES, CLIENTS, type ClientName } from './clients.js';
import { entryOf, eventually, HOUR, range, START, until } from './fixture.js';
import { rollingDeploy } from './redis-rolling-deploy.js';
import { HOST, hasRedis, type RedisCluster, startCluster } from './redis-servers.js';
import { redisSite } from './redis-site.js';

const ON_CLUSTER = { isCluster: true, keyPrefix: '', database: 0 };

test.each([0, 1.5, 1_025, Number.NaN])('partitions: %d is refused', (partitions) => {
  const client = new Redis({ lazyConnect: true });
  expect(() => redisStore({ client, partitions })).toThrow('a whole number from 1 to 1024');
});

test('layout 2 has the names and partitions that every release must agree on', () => {
  const layout = new Layout('shop', 'users', ON_CLUSTER, 3);
  expect([layout.roots, layout.channel]).toMatchInlineSnapshot(`
    [
      [
        "shop:v2:{users/3/0}",
        "shop:v2:{users/3/1}",
        "shop:v2:{users/3/13}",
      ],
      "shop:v2:{users/3/changes}:0",
    ]
  `);
  expect(['1', '"1"', '"ada"', '"é"'].map((id) => layout.partitionOf(id))).toEqual([0, 2, 0, 2]);
  const standalone = { ...ON_CLUSTER, isCluster: false };
  expect(new Layout('shop', 'users', standalone, 3).roots).toEqual(['shop:v1:{users:0}']);
});

describe.skipIf(!hasRedis)('on a Cluster', () => {
  let cluster: RedisCluster;
  let masters: Redis[];
  beforeAll(async () => {
    cluster = await startCluster();
    masters = cluster.ports.map((port) => new Redis({ host: HOST, port }));
  });
  afterAll(async () => {
    for (const master of masters) master.disconnect();
    await cluster.stop();
  });

  async function connect(name: ClientName = 'ioredis') {
    const { client, close } = await CLIENTS[name].connectCluster(cluster.ports);
    onTestFinished(close);
    return client;
  }

  /** Opens the move of a prefix's one slot, by the steps of the Cluster specification. */
  async function beginMove(prefix: string) {
    const keys = await Promise.all(masters.map((master) => master.keys(`${prefix}:v2:*`)));
    const from = keys.findIndex(({ length }) => length > 0);
    // To a server that a scan visits earlier, if there is one.
    const [source, target] = [masters[from], masters[from === 0 ? 1 : 0]];
    const slot = await source.cluster('KEYSLOT', keys[from][0]);
    const targetId = await target.cluster('MYID');
    await target.cluster('SETSLOT', slot, 'IMPORTING', await source.cluster('MYID'));
    await source.cluster('SETSLOT', slot, 'MIGRATING', targetId);
    async function move(isChosen: (key: string, at: number) => boolean) {
      const chosen = (await source.cluster('GETKEYSINSLOT', slot, 10_000)).sort().filter(isChosen);
      if (chosen.length === 0) return;
      await source.migrate(HOST, target.options.port, '', 0, 60_000, 'KEYS', ...chosen);
    }
    async function finish() {
      await move(() => true);
      for (const master of new Set([target, source, ...masters])) {
        await master.cluster('SETSLOT', slot, 'NODE', targetId);
      }
    }
    return { move, finish };
  }

  describe.each(CLIENT_NAMES)('while a slot is half moved, with %s', (name) => {
    async function halfMoved(cacheName: string) {
      const site = redisSite(await connect(name), { partitions: 1, timeout: '8s' });
      const open = (options = {}) => site.open(`${cacheName} ${name}`, options).coherent();
      const cache = await open();
      await cache.setAll(range(10));
      await cache.setAll(range(20).slice(10), { tags: ['t'] });
      const lease = await cache.lease('loaded');
      const { move, finish } = await beginMove(site.prefix);
      await move((_, at) => at % 2 === 0);
      return { cache, open, lease, finish };
    }

    test('changes wait for it, and hold', async () => {
      const { cache, lease, finish } = await halfMoved('waits');
      const changes = Promise.all([
        cache.commit({ id: 0, entry: undefined }),
        cache.commit({ id: 1, entry: undefined }),
        cache.commit({ id: 'loaded', entry: entryOf('loaded', 1), lease }),
        cache.set('new', 1),
        cache.connection.expire?.(2, 0),
        cache.deleteByTag('t'),
      ]);
      await sleep(50);
      await finish();
      await changes;
      expect(await cache.ids()).toEqual([...range(10).slice(3), 'loaded', 'new']);
    });

    test('reads go on, and changes that run out of time do not open the circuit', async () => {
      const { cache, open, finish } = await halfMoved('reads');
      const hasty = await open({ timeout: 400 });
      // A busy machine can miss the deadline for a read too, so the whole is tried again.
      await eventually(async () => {
        const deletions = await Promise.allSettled(range(4).map(() => hasty.deleteByTag('t')));
        for (const { reason } of deletions) expect(`${reason}`).toContain('slot is being moved');
        expect(hasty.connection.isAvailable()).toBe(true);
        const found = await hasty.connection.read([...range(20), 'absent']);
        expect(found.map((record) => record?.value)).toEqual([...range(20), undefined]);
      });
      await finish();
      // What was rejected is not made later.
      await sleep(150);
      expect(await cache.ids()).toEqual(range(20));
    });
  });

  test('a listing misses nothing of a slot that moves behind its cursor', async () => {
    const site = redisSite(await connect(), { partitions: 1 });
    const cache = site.open('listed');
    await cache.setAll(range(3_000), { tags: ['t'] });
    for (const tag of [undefined, 't']) {
      const ids = new Set();
      for await (const records of cache.connection.scan(tag)) {
        if (ids.size === 0) await (await beginMove(site.prefix)).finish();
        for (const { id } of records) ids.add(id);
      }
      expect(ids.size).toBe(3_000);
    }
  });

  test.each([1, 3, 16, 100, 1_024])('%d partitions have a range of slots each', async (count) => {
    const { roots } = new Layout('shop', 'ünïcode {name}', ON_CLUSTER, count);
    const slots = await Promise.all(roots.map((root) => masters[0].cluster('KEYSLOT', root)));
    expect(slots.map((slot) => Math.floor((slot * count) / 16_384))).toEqual(range(count));
  });

  test('a cache with partitions is listed, heard and cleared like any other', async () => {
    const site = redisSite(await connect(), { partitions: 40 });
    const [cache, peer, other] = [
      site.open('a'),
      await site.open('a').coherent(),
      site.open('a/40'),
    ];
    await Promise.all([cache.setAll(range(200), { tags: ['t'] }), other.set('}:r:1', 1)]);
    await eventually(() => expect(peer.news).toHaveLength(200));
    expect([await peer.ids(), await peer.ids('t')]).toEqual([range(200), range(200)]);
    await cache.connection.clear();
    expect([await peer.ids(), await other.ids(), peer.errors]).toEqual([[], ['}:r:1'], []]);
  });

  test.each([
    [undefined, 8, 'partitions: 8 here, and no partitions option'],
    [8, undefined, 'no partitions option here, and partitions: 8'],
    [8, 9, 'partitions: 9 here, and partitions: 8'],
  ])('a node is told that it disagrees on partitions (%s, %s)', async (earlier, later, words) => {
    const site = redisSite(await connect());
    await site.open('test', { partitions: earlier }).coherent();
    const noted = async () =>
      (await Promise.all(masters.map((each) => each.keys(`${site.prefix}*ns`)))).flat();
    if (earlier) await eventually(async () => expect(await noted()).toHaveLength(1));
    const { errors } = site.open('test', { partitions: later });
    await eventually(() => expect(errors).toEqual([expect.any(StoreUnavailableError)]));
    expect(errors[0].message).toContain(words);
  });

  test('a node sweeps only where something may be due, and finds what others loaded', async () => {
    const site = redisSite(await connect(), { sweepInterval: 100 });
    const client = await connect();
    let scripts = 0;
    const evalsha = client.evalshaBuffer.bind(client);
    client.evalshaBuffer = (args) => {
      scripts++;
      return evalsha(args);
    };
    let sweeps = 0;
    const watcher = site.open('test', { client, sweepInterval: 20 });
    watcher.wantsRemovals = () => true;
    watcher.now = () => {
      sweeps++;
      return watcher.time;
    };
    await eventually(() => expect(sweeps).toBeGreaterThan(20));
    // Each tick reads the clock once, and so does each script.
    [scripts, sweeps] = [0, 0];
    await eventually(() => expect(sweeps - scripts).toBeGreaterThan(10));
    expect(scripts / (sweeps - scripts)).toBeLessThan(3);

    const loader = site.open();
    loader.listens = true;
    const entry = entryOf('a', 1, until(START + HOUR));
    await loader.commit({ id: 'a', entry, lease: await loader.lease('a') });
    watcher.time += HOUR;
    await eventually(() => expect(watcher.removals).toEqual([['a', 1, 'expired']]));
  });

  describe('beside nodes of 0.1.0', () => rollingDeploy(connect));
});
