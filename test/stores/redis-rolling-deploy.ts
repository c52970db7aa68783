// A rolling deploy, with the real build of the release.
import { randomUUID } from 'node:crypto';
import { describe, expect, onTestFinished, test } from 'vitest';
import * as manager from '../../src/manager/index.js';
import * as redis from '../../src/stores/redis/index.js';
import { importReleased } from '../released/index.js';
import { entryOf, eventually, HOUR, range, TestCache } from './fixture.js';
import { PATIENT } from './redis-site.js';

export function rollingDeploy(connect: () => Promise<redis.RedisClient>): void {
  async function deploy() {
    const builds = {
      today: { ...manager, ...redis },
      released: { ...(await importReleased('manager')), ...(await importReleased('redis')) },
    };
    const settings = { client: await connect(), prefix: randomUUID(), ...PATIENT };
    const errors: unknown[] = [];
    onTestFinished(() => expect(errors).toEqual([]));
    const storeOf = (build: string) => builds[build].redisStore(settings);
    async function open(build: string, options = {}) {
      const cache = builds[build].createCacheManager().createCache('users', {
        maximumSize: 1_000,
        onError: (error) => errors.push(error),
        store: storeOf(build),
        ...options,
      });
      onTestFinished(() => cache.close());
      await eventually(() => expect(cache.storeStatus().isCoherent).toBe(true));
      return cache;
    }
    return { open, storeOf };
  }

  /** Starts a load, and resolves once its loader is running. */
  async function startLoad(cache, key: string, options = {}) {
    let result: Promise<unknown>;
    const finish = await new Promise<(value: unknown) => void>((started) => {
      result = cache.getOrLoad(key, { ...options, loader: () => new Promise(started) });
    });
    return (value: unknown) => {
      finish(value);
      return result;
    };
  }

  describe.each([
    ['released', 'today'],
    ['today', 'released'],
  ])('what %s does, %s sees', (first, second) => {
    test('records open whole, with their keys, ages, lifetimes and tags', async () => {
      const { open } = await deploy();
      const options = { keyOf: ({ id }) => id };
      const writer = await open(first, options);
      const entries = range(60).map((id) => [{ id }, { at: new Date(id), bytes: Buffer.of(id) }]);
      await writer.setAll(entries.slice(0, 30), { ttl: HOUR, tags: ['low', 'all'] });
      await writer.setAll(entries.slice(30), { tags: ['all'] });
      await writer.close();

      const reader = await open(second, options);
      const found = [];
      for await (const entry of reader) found.push(entry);
      expect(found.sort(([a], [b]) => a.id - b.id)).toEqual(entries);
      const { expiresAfter, tags } = await reader.getEntry({ id: 1 });
      expect([Math.round(expiresAfter / HOUR), tags]).toEqual([1, ['low', 'all']]);
      expect([await reader.deleteByTag('low'), await reader.deleteByTag('all')]).toEqual([30, 30]);
    });

    const CHANGES = {
      set: (cache) => cache.set('a', 'new'),
      delete: (cache) => cache.delete('a'),
      deleteByTag: (cache) => cache.deleteByTag('t'),
      clear: (cache) => cache.clear(),
    };

    test('every change drops copies and stops loads', async () => {
      const { open } = await deploy();
      const [changer, other] = [await open(first), await open(second)];
      for (const [name, change] of Object.entries(CHANGES)) {
        const expected = name === 'set' ? 'new' : undefined;
        await other.set('a', 'old', { tags: ['t'] });
        await change(changer);
        await eventually(async () => expect(await other.get('a')).toBe(expected));

        await other.delete('a');
        const finish = await startLoad(other, 'a', { tags: ['t'] });
        await change(changer);
        await finish('loaded');
        expect(await changer.get('a')).toBe(expected);
      }
    });

    test('one load serves both, and conditional changes are atomic', async () => {
      const { open } = await deploy();
      const nodes = [await open(first), await open(second)];
      const finish = await startLoad(nodes[0], 'n');
      const waiting = nodes[1].getOrLoad('n', () => 'loaded twice');
      expect([await finish(0), await waiting]).toEqual([0, 0]);
      const increment = (turn: number) =>
        nodes[turn % 2].invoke('n', (entry) => entry.set(entry.value + 1));
      await Promise.all(range(20).map(increment));
      for (const node of nodes) await eventually(async () => expect(await node.get('n')).toBe(20));
    });

    test("a tag's deletion is obeyed by a load that names it late", async () => {
      const { open, storeOf } = await deploy();
      const [deleter, loader] = [await open(first), new TestCache(storeOf(second), 'users')];
      const leases = [await loader.lease('spared'), await loader.lease('refused')];
      const store = async (id: string, at: number) =>
        (await loader.commit({ id, entry: entryOf(id, 1, { tags: ['late'] }), lease: leases[at] }))
          .status;
      expect(await store('spared', 0)).toBe('applied');
      await deleter.deleteByTag('late');
      await loader.lease('begins a new era');
      expect(await store('refused', 1)).toBe('conflict');
    });
  });

  test('a node of the release does not serve what has been expired, nor store over it', async () => {
    const { open, storeOf } = await deploy();
    const [released, today] = [await open('released'), new TestCache(storeOf('today'), 'users')];
    today.time = Date.now();
    await released.setAll(
      [
        ['a', 1],
        ['b', 2],
      ],
      { tags: ['t'] },
    );
    await today.connection.expire?.('a', HOUR);
    await eventually(async () => expect(await released.get('a')).toBeUndefined());
    const finish = await startLoad(released, 'a', { tags: ['t'] });
    await today.connection.expireByTag?.('t', HOUR);
    await finish('loaded');
    await eventually(async () => expect(await released.getAll(['a', 'b'])).toEqual(new Map()));
  });
}
