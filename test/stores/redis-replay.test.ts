import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { RedisConnection } from '../../src/stores/redis/connection.js';
import { StoreUnavailableError } from '../../src/stores/redis/index.js';
import { REPLAY_LIMIT } from '../../src/stores/redis/replay-queue.js';
import { connect, VERSIONS } from './clients.js';
import { entryOf, eventually, HOUR, range, type TestCache } from './fixture.js';
import { coherent, fleet } from './redis-nodes.js';
import { hasRedis, type RedisServer, startRedis } from './redis-servers.js';
import { redisSite } from './redis-site.js';

const ioredis = VERSIONS['ioredis 6'];
const remove = async (cache: TestCache, id: string) => {
  const result = await cache.commit({ id, entry: undefined });
  if (result.status === 'failed') throw result.error;
};
/** Each of these is aimed at the record `a`, which has the tag `t`. */
const REMOVALS = {
  delete: (cache: TestCache) => remove(cache, 'a'),
  deleteByTag: (cache: TestCache) => cache.deleteByTag('t'),
  clear: (cache: TestCache) => cache.connection.clear(),
  expire: (cache: TestCache) => cache.connection.expire('a', HOUR),
  expireByTag: (cache: TestCache) => cache.connection.expireByTag('t', HOUR),
};
const isFresh = (record) => record !== undefined && record.expiresAt > 0;
const reported = ({ errors }: { errors: Error[] }) =>
  errors.map(({ message }) => message).filter((message) => message.includes('replayDeletes'));

describe.skipIf(!hasRedis)('replayDeletes', () => {
  let server: RedisServer;
  beforeAll(async () => {
    server = await startRedis();
  });
  afterAll(() => server.stop());

  /** A node whose commands fail while a test says so, and a peer that is always connected. */
  async function start(options = {}) {
    const [client, direct] = await Promise.all(
      range(2).map(() => connect(ioredis.single(server.port))),
    );
    const site = redisSite(direct);
    const peer = site.open();
    await peer.set('a', 'old', { tags: ['t'] });
    await peer.set('b', 'other');
    const cache = await site.open('test', { client, replayDeletes: true, ...options }).coherent();
    const send = client.sendCommand.bind(client);
    let failure: string | undefined;
    client.sendCommand = (command) => {
      if (!failure) return send(command);
      command.reject(new Error(failure));
      return command.promise;
    };
    const outage = {
      begin(reason = 'Connection is closed.') {
        failure = reason;
      },
      end() {
        failure = undefined;
      },
    };
    return { cache, peer, outage };
  }

  describe.each(Object.entries(REMOVALS))('a rejected %s', (name, removal) => {
    /** One failure leaves the circuit closed, so the next call comes before any background replay. */
    async function rejected() {
      const started = await start();
      started.outage.begin();
      await expect(removal(started.cache)).rejects.toThrow(StoreUnavailableError);
      started.outage.end();
      return started;
    }

    test('is made with no further call, and announced', async () => {
      const { cache, peer } = await rejected();
      await eventually(async () => expect(isFresh(await peer.record('a'))).toBe(false));
      expect(await peer.get('a')).toBe(name.startsWith('expire') ? 'old' : undefined);
      expect(await peer.get('b')).toBe(name === 'clear' ? undefined : 'other');
      for (const node of [cache, peer]) await eventually(() => expect(node.news).not.toEqual([]));
    });

    test.each<[string, (cache: TestCache) => Promise<unknown>]>([
      ['read', (cache) => cache.record('a')],
      ['lease', async (cache) => (await cache.connection.lease('a', null, [])).current],
      [
        'conditional change',
        async (cache) =>
          (await cache.commit({ id: 'a', entry: entryOf('a', 1), ifVersion: null })).current,
      ],
      [
        'swap',
        async (cache) =>
          (await cache.commit({ id: 'a', entry: entryOf('a', 1), returnPrevious: true })).previous,
      ],
      [
        'scan',
        async (cache) => {
          for await (const records of cache.connection.scan('t')) return records[0];
          return undefined;
        },
      ],
    ])('keeps the record from the first %s', async (_, fetch) => {
      const { cache } = await rejected();
      expect(isFresh(await fetch(cache))).toBe(false);
    });

    test('does not undo a later write', async () => {
      const { cache, peer } = await rejected();
      await cache.set('a', 'new', { tags: ['t'] });
      // Closing makes whatever is still queued.
      await cache.connection.close();
      expect(await peer.record('a')).toMatchObject({ value: 'new', expiresAt: Infinity });
    });

    test('is made by close', async () => {
      const { cache, peer } = await rejected();
      await cache.connection.close();
      expect([isFresh(await peer.record('a')), reported(cache)]).toEqual([false, []]);
    });

    test('is reported if the cache closes first', async () => {
      const { cache, outage } = await start();
      outage.begin();
      const removing = removal(cache).catch(() => {});
      await Promise.all([cache.connection.close(), removing]);
      expect(reported(cache)).toEqual([expect.stringContaining('closed before')]);
    });
  });

  test('is off by default', async () => {
    const { cache, peer, outage } = await start({ replayDeletes: undefined });
    outage.begin();
    await expect(remove(cache, 'a')).rejects.toThrow(StoreUnavailableError);
    outage.end();
    await cache.connection.close();
    expect(await peer.get('a')).toBe('old');
  });

  test('leaves out writes, conditional deletions, and what Redis refused', async () => {
    const { cache, peer, outage } = await start();
    const ifVersion = (await cache.record('a'))?.version;
    outage.begin('NOPERM this user has no permissions');
    await expect(cache.connection.clear()).rejects.toThrow('NOPERM');
    outage.begin();
    const results = await cache.connection.commit([
      { id: 'a', entry: undefined, ifVersion },
      { id: 'b', entry: entryOf('b', 'new') },
    ]);
    expect(results.map(({ status }) => status)).toEqual(['failed', 'failed']);
    outage.end();
    await cache.connection.close();
    expect([await peer.get('a'), await peer.get('b')]).toEqual(['old', 'other']);
  });

  test.each([
    ['delete', 'expire'],
    ['expire', 'delete'],
    ['deleteByTag', 'expireByTag'],
    ['expireByTag', 'deleteByTag'],
  ])('%s and then %s leave nothing', async (...names) => {
    const { cache, peer, outage } = await start();
    outage.begin();
    for (const name of names) await expect(REMOVALS[name](cache)).rejects.toThrow();
    outage.end();
    await eventually(async () => expect(await peer.get('a')).toBeUndefined());
  });

  test('holds each key once, and reports once that it is full', async () => {
    const { cache, peer, outage } = await start();
    await peer.setAll([0, REPLAY_LIMIT - 1]);
    const deletions = range(REPLAY_LIMIT).map((id) => ({ id, entry: undefined }));
    outage.begin();
    for (const _ of range(2)) await cache.connection.commit(deletions);
    expect(reported(cache)).toEqual([]);
    await expect(remove(cache, 'a')).rejects.toThrow(StoreUnavailableError);
    await expect(cache.deleteByTag('t')).rejects.toThrow(StoreUnavailableError);
    expect(reported(cache)).toEqual([expect.stringContaining('is full')]);
    outage.end();
    await eventually(async () => expect(await peer.ids()).toEqual(['a', 'b']));
  });

  test('a tag that cannot be deleted yet holds up only what has that tag', async () => {
    const [client, direct] = await Promise.all(
      range(2).map(() => connect(ioredis.single(server.port))),
    );
    const site = redisSite(direct);
    await site.open().set('a', 'old', { tags: ['t'] });
    const cache = await site.open('test', { client, replayDeletes: true }).coherent();
    // As on a Cluster with one master down: records can be reached, but a tag is in every partition.
    vi.spyOn(RedisConnection.prototype, 'deleteByTag').mockRejectedValue(
      new StoreUnavailableError('Down.'),
    );
    onTestFinished(() => void vi.restoreAllMocks());
    await expect(cache.deleteByTag('t')).rejects.toThrow('Down.');
    await cache.set('b', 1, { tags: ['u'] });
    expect(await cache.get('b')).toBe(1);
    await expect(cache.get('a')).rejects.toThrow('Down.');
    await expect(cache.set('c', 1, { tags: ['t'] })).rejects.toThrow('Down.');
  });

  test.each(['ioredis 6', 'redis 6'])(
    'with %s, deletions made while Redis was dead reach every node once it is restarted',
    async (name) => {
      const durable = await startRedis(['--appendonly', 'yes']);
      onTestFinished(durable.stop);
      const open = fleet({ maximumStaleness: 200, replayDeletes: true });
      const dial = () => connect(VERSIONS[name].single(durable.port));
      const [node, peer] = [open(await dial(), { timeout: 200 }), open(await dial())];
      await peer.cache.set('a', 1);
      await peer.cache.set('b', 2, { tags: ['t'] });
      await peer.cache.set('c', 3);
      await peer.cache.set('d', 4);
      await peer.cache.set('e', 5, { tags: ['u'] });
      await eventually(async () => expect((await node.cache.getAll(['a', 'b', 'c'])).size).toBe(3));
      await durable.kill();
      await eventually(() => expect(node.cache.storeStatus()?.isAvailable).toBe(false));
      await expect(node.cache.delete('a')).rejects.toThrow(StoreUnavailableError);
      await expect(node.cache.deleteByTag('t')).rejects.toThrow(StoreUnavailableError);
      await expect(node.cache.expire('d')).rejects.toThrow(StoreUnavailableError);
      await expect(node.cache.expireByTag('u')).rejects.toThrow(StoreUnavailableError);
      expect([...(await node.cache.getAll(['a', 'b']))]).toEqual([]);
      await durable.restart();
      await coherent(peer);
      const left = async () => [...(await peer.cache.getAll(['a', 'b', 'c', 'd', 'e']))];
      await eventually(async () => expect(await left()).toEqual([['c', 3]]));
    },
  );

  test('close does not hang on a frozen Redis, and onError hears of what is lost', async () => {
    const frozen = await startRedis();
    onTestFinished(frozen.stop);
    const node = fleet()(await connect(ioredis.single(frozen.port)), {
      timeout: 200,
      replayDeletes: true,
    });
    await coherent(node);
    frozen.freeze();
    await expect(node.cache.delete('a')).rejects.toThrow(StoreUnavailableError);
    await node.cache.close();
    expect(reported(node)).toEqual([expect.stringContaining('1 of its deletions')]);
  });
});
