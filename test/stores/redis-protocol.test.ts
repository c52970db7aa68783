// What the Redis store does beyond the conformance suite: leases, notices, bounds and clocks.
import { randomUUID } from 'node:crypto';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { AT } from '../../src/stores/record-format.js';
import { StoreUnavailableError } from '../../src/stores/redis/index.js';
import { ERA_DEPTH } from '../../src/stores/redis/scripts/lua.js';
import type { Lease } from '../../src/stores/store.js';
import { CLIENTS } from './clients.js';
import { entryOf, eventually, HOUR, range, START, type TestCache, until } from './fixture.js';
import { rollingDeploy } from './redis-rolling-deploy.js';
import { HOST, hasRedis, type RedisServer, startRedis } from './redis-servers.js';
import { redisSite } from './redis-site.js';

const MEGABYTE = 2 ** 20;

const usedMemory = async (client: Redis) =>
  Number(/used_memory:(\d+)/.exec(await client.info('memory'))?.[1]);

const store = async (cache: TestCache, id: string, lease: Lease, tags: string[] = []) =>
  (await cache.commit({ id, entry: entryOf(id, 'loaded', { tags }), lease })).status;

async function share(cache: TestCache, id: string, tags: string[] = []): Promise<Lease> {
  const result = await cache.connection.lease(id, null, tags, { share: true });
  expect(result.status).toBe('granted');
  return (result as { lease: Lease }).lease;
}

describe.skipIf(!hasRedis)('on Redis', () => {
  let server: RedisServer;
  let client: Redis;
  beforeAll(async () => {
    server = await startRedis();
    client = new Redis({ host: HOST, port: server.port });
  });
  afterAll(async () => {
    client.disconnect();
    await server.stop();
  });

  async function nodes(count: number, options = {}) {
    const site = redisSite(client, options);
    return [site, ...(await Promise.all(range(count).map(() => site.open().coherent())))] as const;
  }

  /** A client of its own, and the size of each answer that a script gives it. */
  function meteredClient() {
    const metered = client.duplicate();
    onTestFinished(() => metered.disconnect());
    const sizes: number[] = [];
    const sizeOf = (reply) => [reply].flat(3).reduce((sum, each) => sum + (each?.length ?? 0), 0);
    for (const method of ['evalBuffer', 'evalshaBuffer', 'mgetBuffer']) {
      const send = metered[method].bind(metered);
      metered[method] = async (args) => {
        const reply = await send(args);
        sizes.push(sizeOf(reply));
        return reply;
      };
    }
    return { metered, sizes };
  }

  async function limitMemory(policy: string, room: number) {
    await client.flushall();
    const used = await usedMemory(client);
    await client.config('SET', 'maxmemory-policy', policy, 'maxmemory', used + room);
    onTestFinished(async () => {
      await client.config('SET', 'maxmemory', 0);
      await client.config('RESETSTAT');
    });
  }

  describe('a lease', () => {
    test('that is held says by whom, and for how long', async () => {
      const [, holder, waiter] = await nodes(2);
      const ask = () => waiter.connection.lease('a', null, []);
      const lease = await holder.lease('a');
      const first = await ask();
      expect(first).toEqual({
        status: 'held',
        holder: expect.any(String),
        expiresIn: expect.any(Number),
      });
      expect(first.expiresIn / HOUR).toBeCloseTo(1, 1);
      expect((await ask()).holder).toBe(first.holder);
      await lease.release();
      await holder.lease('a');
      expect((await ask()).holder).not.toBe(first.holder);
    });

    test.each([0, 1])('that is shared stores once, and is announced (party %d)', async (first) => {
      const [, ...parties] = await nodes(2);
      const leases = [await parties[0].lease('a'), await share(parties[1], 'a')];
      expect(await store(parties[first], 'a', leases[first])).toBe('applied');
      expect(await store(parties[1 - first], 'a', leases[1 - first])).toBe('conflict');
      await eventually(() => expect(parties[1 - first].news).toEqual([{ id: 'a' }]));
    });

    test.each([0, 1])('that is shared ends with its last party (%d leaves)', async (first) => {
      const [, third, ...parties] = await nodes(3);
      for (const id of ['kept', 'given up']) {
        const leases = [await parties[0].lease(id), await share(parties[1], id)];
        await leases[first].release();
        expect((await third.connection.lease(id, null, [])).status).toBe('held');
        if (id === 'kept') {
          expect(await store(parties[1 - first], id, leases[1 - first])).toBe('applied');
        } else {
          await leases[1 - first].release();
          await third.lease(id);
        }
      }
    });

    test("that is shared is revoked for both by either's tag", async () => {
      const [, holder, sharer] = await nodes(2);
      for (const tag of ['t', 'u']) {
        const leases = [await holder.lease(tag, null, ['t']), await share(sharer, tag, ['u'])];
        await holder.deleteByTag(tag);
        expect(await store(holder, tag, leases[0], ['t'])).toBe('conflict');
        expect(await store(sharer, tag, leases[1], ['u'])).toBe('conflict');
      }
    });

    test.each([':l:"a"', ':t:*', ':t:"t"', ':era'])(
      'does not store once Redis has evicted %s',
      async (key) => {
        const [site, cache] = await nodes(1);
        const lease = await cache.lease('a', null, ['t']);
        expect(await client.del(site.root + key)).toBe(1);
        expect(await store(cache, 'a', lease, ['t', 'late'])).toBe('conflict');
      },
    );

    test('that is found to be lost is reported to its holder', async () => {
      const [site, cache] = await nodes(1, { leaseTime: 150 });
      const lease = await cache.lease('a');
      await client.del(`${site.root}:l:"a"`);
      await eventually(() => expect(cache.news).toEqual([{ id: 'a' }]));
      expect(lease.isNewerThanNotices?.()).toBe(false);
    });

    test('remembers so many tag deletions, and then refuses late tags', async () => {
      const [site, cache] = await nodes(1);
      const deleteOthers = (count: number) =>
        Promise.all(range(count).map((tag) => cache.deleteByTag(`${tag}`)));
      const [forgotten, covered] = [await cache.lease('a'), await cache.lease('b', null, ['t'])];
      await deleteOthers(7);
      const [spared, refused] = [await cache.lease('c'), await cache.lease('d')];
      await cache.deleteByTag('first');
      await deleteOthers(ERA_DEPTH - 1);
      expect([
        await store(cache, 'a', forgotten, ['t']),
        await store(cache, 'b', covered, ['t']),
        await store(cache, 'c', spared, ['t']),
        await store(cache, 'd', refused, ['first']),
      ]).toEqual(['conflict', 'applied', 'applied', 'conflict']);
      expect(await client.strlen(`${site.root}:era`)).toBeLessThan(11 * ERA_DEPTH);
    });
  });

  describe('a load', () => {
    test('is announced only if it replaces a record', async () => {
      const [, loader, other] = await nodes(2);
      await store(loader, 'filled', await loader.lease('filled'));
      await loader.set('ended', 1, until(START + HOUR));
      const version = await loader.set('refreshed', 1);
      loader.time += HOUR;
      await store(loader, 'ended', await loader.lease('ended'));
      await store(loader, 'refreshed', await loader.lease('refreshed', version));
      const ids = ['ended', 'refreshed', 'refreshed'];
      await eventually(() => expect(other.news).toEqual(ids.map((id) => ({ id }))));
      expect([await other.get('filled'), await other.get('ended')]).toEqual(['loaded', 'loaded']);
    });

    test('is announced on a server that has evicted, where a copy may outlive its record', async () => {
      const [site, loader, other] = await nodes(2);
      await limitMemory('volatile-ttl', MEGABYTE);
      await loader.set('evicted', 1, until(START + 60_000));
      for (let key = 0; await client.exists(`${site.root}:r:"evicted"`); key++) {
        await client.set(`${key}`, 'x'.repeat(50_000), 'EX', 300);
      }
      await client.config('SET', 'maxmemory', 0);
      await loader.set('mark', 1);
      await eventually(() => expect(other.news.at(-1)).toEqual({ id: 'mark' }));
      await store(loader, 'evicted', await loader.lease('evicted'));
      await eventually(() => expect(other.news.at(-1)).toEqual({ id: 'evicted' }));
    });

    test('leaves no copy that reads keep alive, since a touch reports a record that has gone', async () => {
      const [site, cache] = await nodes(1);
      const version = await cache.set('a', 1);
      await client.del(`${site.root}:r:"a"`);
      await cache.connection.touch([{ id: 'a', version, ...until(START + HOUR) }]);
      expect(cache.news).toEqual([{ id: 'a' }]);
    });
  });

  describe('bounds', () => {
    const ids = range(12);
    const large = 'x'.repeat(0.4 * MEGABYTE);
    const CALLS: Record<string, (cache: TestCache) => Promise<unknown[]>> = {
      read: async (cache) => (await cache.connection.read(ids)).map((record) => record?.id),
      scan: (cache) => cache.ids(),
      'scan of a tag': (cache) => cache.ids('t'),
      deleteByTag: (cache) => cache.deleteByTag('t'),
      async commit(cache) {
        const changes = ids.map((id) => ({ id, entry: undefined, returnPrevious: true }));
        return (await cache.connection.commit(changes)).map(({ previous }) => previous.id);
      },
      async sweep(cache) {
        cache.time += HOUR;
        await cache.connection.sweep();
        return cache.removals.map(([id]) => id).sort((a, b) => a - b);
      },
    };

    async function filled() {
      const { metered, sizes } = meteredClient();
      const site = redisSite(client, { sweepInterval: HOUR });
      const [writer, cache] = [site.open(), site.open('test', { client: metered })];
      writer.listens = cache.listens = true;
      for (const id of ids) await writer.set(id, large, { tags: ['t'], ...until(START + HOUR) });
      return { cache, sizes };
    }

    test.each(Object.keys(CALLS))('%s takes large values a few at a time', async (name) => {
      const { cache, sizes } = await filled();
      expect(await CALLS[name](cache)).toEqual(ids);
      expect(Math.max(...sizes)).toBeLessThan(1.5 * MEGABYTE);
    });

    test.each(['clear', 'deleteByTag'])('%s frees large values a few at a time', async (method) => {
      const [, cache] = await nodes(1);
      for (const id of range(3)) await cache.set(id, 'x'.repeat(5 * MEGABYTE), { tags: ['t'] });
      await client.config('RESETSTAT');
      await cache.connection[method]('t', () => {}, { values: false });
      const announced = /cmdstat_publish:calls=(\d+)/.exec(await client.info('commandstats'))?.[1];
      // Two steps, and for a clear its last word.
      expect([Number(announced), await cache.ids()]).toEqual([method === 'clear' ? 3 : 2, []]);
    });

    test('with values: false, no value is fetched', async () => {
      const { cache, sizes } = await filled();
      const found: unknown[] = [];
      for await (const batch of cache.connection.scan('t', { values: false })) found.push(...batch);
      await cache.connection.deleteByTag('t', (batch) => found.push(...batch), { values: false });
      expect(found).toHaveLength(2 * ids.length);
      expect(Math.max(...sizes)).toBeLessThan(10_000);
    });

    test('the usual calls on tagged records take one round trip each', async () => {
      const { metered, sizes } = meteredClient();
      const [site] = await nodes(0, { client: metered });
      const cache = site.open();
      async function live(id: string) {
        await cache.get(id);
        await store(cache, id, await cache.lease(id), [id, 'shared']);
        const version = await cache.set(id, 2, { tags: [`${id} again`] });
        await cache.connection.read([id, 'other']);
        await cache.connection.touch([{ id, version, ...until(START + HOUR) }]);
        await cache.commit({ id, entry: undefined });
      }
      // The pruner's first round comes at a random point, and the next long after.
      const counts: number[] = [];
      for (const id of ['a', 'b', 'c', 'd']) {
        sizes.length = 0;
        await live(id);
        counts.push(sizes.length);
      }
      expect(Math.min(...counts)).toBe(7);
    });

    test('indexes shed the ids of evicted records, and clear gives their room back', async () => {
      // The shared server may yet give back buffers from the tests of large values, as more room.
      const server = await startRedis(['--maxmemory-policy', 'allkeys-lru']);
      onTestFinished(server.stop);
      const client = new Redis({ host: HOST, port: server.port });
      onTestFinished(() => client.disconnect());
      await client.config('SET', 'maxmemory', (await usedMemory(client)) + 2 * MEGABYTE);
      const site = redisSite(client);
      const cache = await site.open().coherent();
      cache.listens = true;
      const rest = { tags: ['t'], ...until(START + HOUR) };
      for (const batch of range(120)) {
        const ids = range(100).map((at) => 100 * batch + at);
        await cache.connection.commit(
          ids.map((id) => ({ id, entry: entryOf(id, 'x'.repeat(500), rest) })),
        );
      }
      const records = await client.dbsize();
      expect(records).toBeLessThan(3_000);
      for (const index of [':t:"t"', ':due']) {
        expect(await client.zcard(site.root + index)).toBeLessThan(2 * records);
      }
      await cache.connection.clear();
      expect(await client.keys('*')).toEqual([site.root]);
    });

    test('an index ends with records that leave by another of their tags', async () => {
      const [site, cache] = await nodes(1);
      await cache.set('a', 1, { tags: ['deleted', 'of a'] });
      await cache.set('b', 1, { tags: ['expired', 'of b'] });
      await cache.deleteByTag('deleted');
      await cache.connection.expireByTag?.('expired', 20);
      await eventually(async () => expect(await client.keys(`${site.root}*`)).toEqual([site.root]));
    });
  });

  describe("a host's clock", () => {
    /** A node whose cache goes by the host's clock, with entries that another process wrote. */
    async function skewedBy(skew: number) {
      const site = redisSite(client, { sweepInterval: HOUR });
      const writer = site.open();
      writer.listens = true;
      writer.time = Date.now();
      for (const [id, lifetime] of [
        ['ended', 1],
        ['live', 60_000],
      ] as const) {
        await writer.set(id, 1, until(writer.time + lifetime));
        await client.setrange(`${site.root}:r:"${id}"`, AT.version, 'elsewhere!');
      }
      await writer.set('own', 1, until(writer.time + 30_000));
      vi.setSystemTime(Date.now() + skew);
      onTestFinished(() => void vi.useRealTimers());
      const skewed = site.open();
      skewed.listens = true;
      skewed.time = Date.now();
      return { writer, skewed: await skewed.coherent() };
    }

    test.each([
      [120_000, 'ahead of'],
      [-120_000, 'behind'],
    ])('that is out by %d ms is reported once', async (skew, words) => {
      const { skewed } = await skewedBy(skew);
      expect(skewed.errors.map(String)).toEqual([expect.stringContaining(`s ${words} Redis's`)]);
    });

    test("that is ahead neither sweeps nor replaces others' live entries", async () => {
      const { writer, skewed } = await skewedBy(120_000);
      await skewed.connection.sweep();
      expect(skewed.removals.map(([id]) => id)).toEqual(['ended', 'own']);
      const entry = entryOf('live', 2);
      for (const condition of [{ ifVersion: null }, { lease: await skewed.lease('live') }]) {
        expect(await skewed.commit({ id: 'live', entry, ...condition })).toEqual({
          status: 'failed',
          error: expect.any(StoreUnavailableError),
        });
      }
      expect(await writer.get('live')).toBe(1);
      await skewed.set('live', 3);
      expect([await writer.get('live'), skewed.removals.length]).toEqual([3, 2]);
    });

    test('is not reported to a cache on a manual clock', async () => {
      vi.setSystemTime(Date.now() + HOUR);
      onTestFinished(() => void vi.useRealTimers());
      const [, cache] = await nodes(1);
      expect(cache.errors).toEqual([]);
    });
  });

  test.each([
    ['ioredis', { enableAutoPipelining: true }],
    ['redis', {}],
  ] as const)('a stall of our own fails no call, with %s %o', async (name, options) => {
    const user = await CLIENTS[name].connect(server.port, options);
    onTestFinished(user.close);
    const [, cache] = await nodes(1, { client: user.client, timeout: 400 });
    // A busy machine can miss what is left of the deadline, so the whole is tried again.
    await eventually(async () => {
      const id = randomUUID();
      // These clients send on the next turn of the event loop, which is after the stall.
      setImmediate(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 450));
      const [change] = await Promise.all([
        cache.commit({ id, entry: entryOf(id, 1), ifVersion: null }),
        cache.set('a', 1),
        cache.get('b'),
        cache.lease(`${id} loaded`),
        cache.deleteByTag('t'),
      ]);
      expect([change.status, await cache.get(id)]).toEqual(['applied', 1]);
    });
  });

  describe('beside nodes of 0.1.0', () => rollingDeploy(async () => client));
});
