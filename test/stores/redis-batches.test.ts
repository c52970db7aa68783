// Neither the number of commands in flight nor the work of one script grows with a call's size.
import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { BATCH_BYTES, BATCH_SIZE, TAG_WEIGHT } from '../../src/stores/redis/limits.js';
import { RENEW } from '../../src/stores/redis/scripts/leases.js';
import { entryOf, eventually, HOUR, range, START, until } from './fixture.js';
import { HOST, hasRedis, type RedisServer, startRedis } from './redis-servers.js';
import { redisSite } from './redis-site.js';

describe.skipIf(!hasRedis)('on Redis', () => {
  let server: RedisServer;
  beforeAll(async () => {
    server = await startRedis();
  });
  afterAll(() => server.stop());

  /** A site whose client notes each script that it is answered. */
  function meteredSite(options = {}) {
    const client = new Redis({ host: HOST, port: server.port });
    onTestFinished(() => client.disconnect());
    const scripts: { script: string; keyCount: number; replyBytes: number }[] = [];
    for (const method of ['evalBuffer', 'evalshaBuffer']) {
      const send = client[method].bind(client);
      client[method] = async (args) => {
        const reply = await send(args);
        const replyBytes = [reply].flat(3).reduce((sum, each) => sum + (each?.length ?? 0), 0);
        scripts.push({ script: args[0], keyCount: Number(args[1]), replyBytes });
        return reply;
      };
    }
    return { site: redisSite(client, options), scripts, client };
  }

  const IDS = range(4 * BATCH_SIZE);

  test('leases that are asked for together are granted and released in batches', async () => {
    const { site, scripts } = meteredSite();
    const [cache, other] = await Promise.all([site.open().coherent(), site.open().coherent()]);
    await other.set(1, 'stored');
    await other.lease(2);
    scripts.length = 0;
    const results = await Promise.all(IDS.map((id) => cache.connection.lease(id, null, ['t'])));
    expect(results.map(({ status }) => status)).toEqual(
      IDS.map((id) => ({ 1: 'changed', 2: 'held' })[id] ?? 'granted'),
    );
    await cache.connection.close();
    expect(scripts).toHaveLength(8);
    await Promise.all(IDS.slice(3).map((id) => other.lease(id)));
  });

  test('they are renewed together, and one that is lost is lost alone', async () => {
    const { site, scripts, client } = meteredSite({ leaseTime: '6s' });
    const cache = await site.open().coherent();
    const leases = await Promise.all(range(100).map((id) => cache.lease(id)));
    await leases[0].release();
    await client.del(`${site.root}:l:7`);
    await eventually(() => expect(cache.news).toEqual([{ id: 7 }]));
    const renewals = scripts.filter(({ script }) => [RENEW.source, RENEW.digest].includes(script));
    expect(renewals[0].keyCount).toBe(2 * 99 + 3);
    expect(await cache.commit({ id: 8, entry: entryOf(8, 8), lease: leases[8] })).toMatchObject({
      status: 'applied',
    });
  });

  test('requests for leases fetch a batch of bytes at a time', async () => {
    const { site, scripts } = meteredSite();
    const cache = await site.open().coherent();
    for (const id of range(12)) await cache.set(id, 'x'.repeat(BATCH_BYTES / 2));
    const results = await Promise.all(range(12).map((id) => cache.connection.lease(id, null, [])));
    expect(results.map((result) => result.status === 'changed' && result.current.id)).toEqual(
      range(12),
    );
    expect(Math.max(...scripts.map(({ replyBytes }) => replyBytes))).toBeLessThan(2 * BATCH_BYTES);
  });

  test('expiries that are asked for together share commands, and each has its answer', async () => {
    const { site, scripts } = meteredSite();
    const cache = await site.open().coherent();
    await cache.setAll(IDS.filter((id) => id % 2 === 0));
    scripts.length = 0;
    const expiries = IDS.map((id) => cache.connection.expire?.(id, id === 2 ? 0 : HOUR));
    expect(await Promise.all(expiries)).toEqual(IDS.map((id) => id % 2 === 0));
    expect(scripts).toHaveLength(5);
    expect([await cache.get(2), await cache.get(4)]).toEqual([undefined, 4]);
  });

  const TAGGED = range(48);
  const TAGS_EACH = 400;
  const CALLS = {
    read: async (cache) =>
      expect((await cache.connection.read(TAGGED)).map(({ id }) => id)).toEqual(TAGGED),
    overwrite: (cache) => cache.setAll(TAGGED),
    async delete(cache) {
      await cache.connection.commit(TAGGED.map((id) => ({ id, entry: undefined })));
      expect(await cache.ids()).toEqual([]);
    },
    lease: (cache) => Promise.all(TAGGED.map((id) => cache.connection.lease(id, null, []))),
    async touch(cache, versions) {
      await cache.connection.touch(
        TAGGED.map((id) => ({ id, version: versions[id], ...until(START + HOUR) })),
      );
      const records = await cache.connection.read(TAGGED);
      expect(records.map(({ keepUntil }) => keepUntil)).toEqual(TAGGED.map(() => START + HOUR));
    },
  };

  test.each(Object.keys(CALLS))('%s takes records with many tags a few at a time', async (name) => {
    const { site, scripts } = meteredSite();
    const writer = await site.open().coherent();
    const tagsOf = (id) => range(TAGS_EACH).map((tag) => `${id}/${tag}`);
    const versions = await Promise.all(
      TAGGED.map((id) => writer.set(id, id, { tags: tagsOf(id) })),
    );
    await CALLS[name](await site.open().coherent(), versions);
    const mostKeys = Math.max(...scripts.map(({ keyCount }) => keyCount));
    expect(mostKeys).toBeLessThan((2 * BATCH_BYTES) / TAG_WEIGHT);
  });

  test('expireByTag is answered with a batch of tags at a time', async () => {
    const { site, scripts } = meteredSite();
    const cache = await site.open().coherent();
    await cache.setAll(range(12), { tags: ['t', 'x'.repeat(BATCH_BYTES / 4)] });
    expect(await cache.connection.expireByTag?.('t', HOUR)).toBe(12);
    expect(Math.max(...scripts.map(({ replyBytes }) => replyBytes))).toBeLessThan(2 * BATCH_BYTES);
  });

  const LISTINGS = {
    async scan(cache, count) {
      expect([(await cache.ids()).length, (await cache.ids('t')).length]).toEqual([count, count]);
    },
    deleteByTag: async (cache, count) => expect(await cache.deleteByTag('t')).toHaveLength(count),
    clear: (cache) => cache.connection.clear(),
    async sweep(cache, count) {
      cache.time += HOUR;
      await cache.connection.sweep();
      await eventually(() => expect(cache.removals).toHaveLength(count));
    },
  };

  test.each(Object.keys(LISTINGS))('%s lists long keys a few at a time', async (name) => {
    const { site, scripts, client } = meteredSite();
    await client.flushall();
    const cache = await site.open().coherent();
    cache.listens = true;
    const ids = range(300).map((id) => `${id}`.padEnd(BATCH_BYTES / 64, 'k'));
    const rest = { tags: ['t'], ...until(START + HOUR) };
    await cache.connection.commit(ids.map((id) => ({ id, entry: entryOf(id, 1, rest) })));
    const scan = vi.spyOn(client, 'scan');
    await LISTINGS[name](cache, ids.length);
    expect(Math.max(...scripts.map(({ replyBytes }) => replyBytes))).toBeLessThan(3 * BATCH_BYTES);
    for (const { value } of scan.mock.settledResults) expect(value[1].length).toBeLessThan(128);
    if (name === 'scan') return;
    await eventually(async () => expect(await client.keys('*')).toEqual([site.root]));
  });
});
