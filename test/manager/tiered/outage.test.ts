import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { diskStore } from '../../../src/stores/disk/index.js';
import { redisStore, StoreUnavailableError } from '../../../src/stores/redis/index.js';
import { CLIENT_NAMES, CLIENTS } from '../../stores/clients.js';
import { temporaryFolder } from '../../stores/fixture.js';
import { hasRedis, startRedis } from '../../stores/redis-servers.js';
import { PATIENT } from '../../stores/redis-site.js';
import { record, recordingWriter } from '../fixture.js';
import { eventually, startNode } from './nodes.js';

// A busy machine can miss these deadlines too, so a call that must succeed is tried again.
const QUICK = { timeout: '400ms', maximumStaleness: '800ms' };

async function setUp(clientName, options) {
  const server = await startRedis();
  const { client, close } = await CLIENTS[clientName].connect(server.port);
  onTestFinished(() => close() ?? server.stop());
  const onError = vi.fn();
  const node = (pace: object = QUICK) =>
    startNode({ store: redisStore({ client, ...pace }), onError, ...options });
  return { server, client, node, onError };
}

const isHealthy = (cache) =>
  eventually(() =>
    expect(cache.storeStatus()).toMatchObject({ isAvailable: true, isCoherent: true }),
  );

describe.skipIf(!hasRedis)('with Redis down', () => {
  test.each([...CLIENT_NAMES.map((name) => [name, 'kill']), ['ioredis', 'freeze']])(
    '%s, %s: reads go on, changes reject, and nothing stale is left after',
    async (clientName, fault) => {
      const loader = vi.fn(() => 'loaded');
      const { server, node, onError } = await setUp(clientName, { loader, maximumSize: 10 });
      const cache = node();
      await eventually(async () => {
        await cache.set('kept', 1);
        await cache.set('deleted', 1);
        expect(cache.storeStatus().isCoherent).toBe(true);
        expect(cache.policy.eviction.weightedSize).toBe(2);
      });
      onError.mockClear();
      const events = record(cache);
      await server[fault]();

      expect([await cache.get('kept'), await cache.get('cold')]).toEqual([1, undefined]);
      const changes = [
        cache.set('new', 1),
        cache.setIfAbsent('other', 1),
        cache.delete('deleted'),
        cache.invoke('kept', (entry) => entry.set(2)),
        cache.deleteByTag('t'),
      ];
      for (const { reason } of await Promise.allSettled(changes)) {
        expect(reason).toBeInstanceOf(StoreUnavailableError);
      }
      await eventually(() =>
        expect(cache.storeStatus()).toMatchObject({ isAvailable: false, isCoherent: false }),
      );
      expect([await cache.getOrLoad('cold'), await cache.getOrLoad('cold')]).toEqual([
        'loaded',
        'loaded',
      ]);
      expect([...(await cache.getAll(['kept', 'deleted', 'new']))]).toEqual([['kept', 1]]);
      expect([loader.mock.calls.length, events]).toEqual([1, []]);
      expect(onError.mock.calls.map(([, { source }]) => source)).toContain('store');
      expect(cache.storeStatus().lastError).toBeInstanceOf(StoreUnavailableError);

      await server.restart();
      await isHealthy(cache);
      expect((await cache.getAll(['kept', 'cold'])).size).toBe(0);
      await eventually(() => cache.set('new', 2));
      expect(await node(PATIENT).get('new')).toBe(2);
    },
  );

  test('the writer is not called, and closing leaves the client open', async () => {
    const writer = recordingWriter();
    const { server, client, node } = await setUp('ioredis', { writer });
    const cache = node();
    await isHealthy(cache);
    server.freeze();
    await expect(cache.set('a', 1)).rejects.toThrow(StoreUnavailableError);
    await cache.close();
    server.thaw();
    expect([writer.calls, await client.ping()]).toEqual([[], 'PONG']);
  });

  test('a change that was missed in a gap of the subscription is not served', async () => {
    const { server, node } = await setUp('ioredis');
    const [one, other] = [node(PATIENT), node(PATIENT)];
    await isHealthy(other);
    await other.set('a', 'old');
    await server.cli('CLIENT', 'KILL', 'TYPE', 'pubsub');
    await one.set('a', 'new');
    expect(await other.get('a')).toBe('new');
    await isHealthy(other);
    expect(await other.get('a')).toBe('new');
  });
});

test('with a folder that cannot be opened, loads go on and changes reject', async () => {
  const path = join(temporaryFolder(), 'file');
  writeFileSync(path, '');
  const [loader, onError] = [vi.fn(() => 1), vi.fn()];
  const cache = startNode({ store: diskStore({ path }), loader, onError });
  expect([await cache.getOrLoad('a'), await cache.getOrLoad('a')]).toEqual([1, 1]);
  await expect(cache.set('a', 2)).rejects.toThrow(StoreUnavailableError);
  expect([loader.mock.calls.length, onError.mock.calls.length]).toEqual([1, 1]);
});

test.each([
  ['cleanUp', (cache) => cache.cleanUp(), {}],
  ['iteration', (cache) => cache[Symbol.asyncIterator]().next(), {}],
  ['deleteAll', (cache) => cache.deleteAll(), {}],
  ['deleteByTag with a writer', (cache) => cache.deleteByTag('t'), { writer: recordingWriter() }],
  ['clear with onRemoval', (cache) => cache.clear(), { onRemoval() {} }],
  ['set', (cache) => cache.set('a', 1), {}],
])('a failure of %s counts once in the status of the store', async (_, call, options) => {
  const path = join(temporaryFolder(), 'a file');
  writeFileSync(path, '');
  const cache = startNode({ store: diskStore({ path }), onError() {}, ...options });
  await cache.has('waits for the store to fail to open');
  const { failureCount } = cache.storeStatus();
  const error = await call(cache).catch((reason) => reason);
  expect(error).toBeInstanceOf(StoreUnavailableError);
  expect(cache.storeStatus().failureCount).toBe(failureCount + 1);
  expect(cache.storeStatus().lastError).toBe(error);
});
