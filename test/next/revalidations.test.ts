import { afterEach, describe, expect, test, vi } from 'vitest';
import { hasRedis } from '../stores/redis-servers.js';
import { functionsOf, newName, now, PATIENTLY, useRedis } from './support.js';

afterEach(() => vi.restoreAllMocks());

describe.skipIf(!hasRedis)('instances on one Redis', () => {
  const redis = useRedis();
  const newSite = (storeOptions = {}) => {
    const name = newName();
    return {
      start: (options = {}) => functionsOf({ name, store: redis.store(storeOptions), ...options }),
      lose: async (id) => {
        const key = await redis.server.cli('KEYS', `*{${name}:tags:*:r:*${id}*`);
        expect(await redis.server.cli('DEL', key)).toBe('1');
      },
    };
  };
  const reviseMany = async ({ handler }, count) => {
    for (let from = 0; from < count; from += 50) {
      await handler.updateTags(Array.from({ length: 50 }, (_, at) => `other-${from + at}`));
    }
  };
  const shiftClock = (by) => {
    const realNow = performance.now.bind(performance);
    return vi.spyOn(performance, 'now').mockImplementation(() => realNow() + by);
  };

  test('a revalidation reaches an entry from an instance whose clock is ahead', async () => {
    const { start } = newSite();
    const [ahead, other] = [start(), start()];
    await ahead.get('key');
    await ahead.set('key', 'old', { tags: ['a'], timestamp: now() + 60_000 });
    await other.handler.updateTags(['a']);
    expect(await other.read('key', 'new', ['a'])).toBe('new');
    await expect.poll(() => ahead.get('key'), PATIENTLY).toBe('new');
  });

  test('revalidations made at once on several are all kept', async () => {
    const { start } = newSite();
    const instances = [start(), start(), start()];
    const tags = Array.from({ length: 30 }, (_, at) => `tag-${at}`);
    await Promise.all(tags.map((tag) => instances[0].read(tag, 'old', [tag])));
    await Promise.all(tags.map((tag, at) => instances[at % 3].handler.updateTags([tag])));
    const late = start();
    const texts = await Promise.all(tags.map((tag) => late.read(tag, 'new')));
    expect(new Set(texts)).toEqual(new Set(['new']));
  });

  test('one that is new or idle learns of old revalidations, and of no others', async () => {
    const { start } = newSite();
    const [busy, idle] = [start(), start()];
    for (const key of ['idle', 'late', 'kept']) await idle.read(key, 'old', [key]);
    await busy.handler.updateTags(['idle', 'late'], { expire: 60 });
    await reviseMany(busy, 500);
    const late = start();
    await expect.poll(() => idle.get('idle'), PATIENTLY).toBe('old?');
    expect([await late.get('late'), await late.get('kept')]).toEqual(['old?', 'old']);
    expect([await idle.get('kept'), ...busy.errors]).toEqual(['old']);
  });

  test.each(['head', 'archive'])("Redis's eviction of the %s brings nothing back", async (id) => {
    const { start, lose } = newSite();
    const first = start();
    await first.read('key', 'old', ['a']);
    await first.handler.updateTags(['a']);
    if (id === 'archive') await reviseMany(first, 200);
    await lose(id);
    const late = start();
    expect([await late.read('key', 'new', ['a']), await late.get('key')]).toEqual(['new', 'new']);
  });

  test('a store that could not be opened is tried again, and told what it missed', async () => {
    const { start } = newSite();
    const other = start();
    await other.read('key', 'old', ['a']);
    const store = vi.fn(redis.store()).mockRejectedValueOnce(new Error('No secret yet'));
    const unlucky = start({ store });
    await unlucky.handler.updateTags(['a'], { expire: 60 });
    expect(unlucky.errors.map(String)).toEqual(['Error: No secret yet']);
    shiftClock(5_000);
    await unlucky.handler.refreshTags();
    await expect.poll(() => other.get('key'), PATIENTLY).toBe('old?');
  });

  test('in an outage, one goes on caching, and sends its revalidations afterwards', async () => {
    const { start } = newSite({ timeout: '300ms', maximumStaleness: '400ms' });
    const [one, other] = [start(), start()];
    const isShared = async () => {
      const key = newName();
      await one.read(key, 'shared');
      return (await other.read(key, 'apart')) === 'shared';
    };
    await expect.poll(isShared, PATIENTLY).toBe(true);
    await one.read('key', 'old', ['a']);

    redis.server.freeze();
    try {
      await one.handler.updateTags(['a']);
      expect([await one.read('key', 'new', ['a']), await one.get('key')]).toEqual(['new', 'new']);
      await one.set('key', 'newer', { tags: ['a'] });
      expect(await one.get('key')).toBe('newer');
    } finally {
      redis.server.thaw();
    }
    expect(one.errors).not.toEqual([]);
    await expect.poll(isShared, PATIENTLY).toBe(true);
    await expect.poll(() => other.read('key', 'newest', ['a']), PATIENTLY).not.toBe('old');
  });
});
