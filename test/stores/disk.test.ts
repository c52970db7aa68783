import { statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ChangeLog, LOG_LENGTH } from '../../src/stores/disk/change-log.js';
import { StoreFullError } from '../../src/stores/disk/index.js';
import { Records } from '../../src/stores/disk/records.js';
import { MOST_REMEMBERED_TAGS } from '../../src/stores/disk/tag-deletions.js';
import { AT } from '../../src/stores/record-format.js';
import { diskSite } from './disk-site.js';
import { entryOf, eventually, HOUR, range, START, type TestCache, until } from './fixture.js';

/** Three of these fit in `ROOM_FOR_THREE`, and four do not. */
const LARGE = 'x'.repeat(10_000);
const ROOM_FOR_THREE = { maximumBytes: 40_000 };

const totalBytes = (site: ReturnType<typeof diskSite>) =>
  site.withTable((table) => new Records(table).totalBytes);

async function setLarge(cache: TestCache, ...ids: string[]): Promise<void> {
  for (const id of ids) await cache.set(id, LARGE);
}

describe('maximumBytes', () => {
  test('evicts the least recently used, and says so', async () => {
    const cache = diskSite(ROOM_FOR_THREE).open();
    cache.listens = true;
    await setLarge(cache, 'a', 'b', 'c');
    await cache.get('a');
    await setLarge(cache, 'd');
    expect(await cache.ids()).toEqual(['a', 'c', 'd']);
    expect(cache.removals).toEqual([['b', LARGE, 'size']]);
    await eventually(() => expect(cache.news).toEqual([{ id: 'b' }]));
  });

  test('takes the expired before the living', async () => {
    const cache = diskSite(ROOM_FOR_THREE).open();
    await setLarge(cache, 'a', 'b');
    await cache.set('brief', LARGE, until(START + 1));
    cache.time++;
    await setLarge(cache, 'c');
    expect(await cache.ids()).toEqual(['a', 'b', 'c']);
  });

  test("bounds all of a folder's caches together", async () => {
    const site = diskSite(ROOM_FOR_THREE);
    const [old, young] = [site.open('old'), site.open('young')];
    old.listens = true;
    await setLarge(old, 'a');
    await setLarge(young, 'b', 'c', 'd');
    expect([old.removals, young.removals]).toEqual([[['a', LARGE, 'size']], []]);
    await eventually(() => expect(old.news).toEqual([{ id: 'a' }]));
  });

  test('refuses an entry larger than itself, which evicts nothing', async () => {
    const cache = diskSite(ROOM_FOR_THREE).open();
    await setLarge(cache, 'a');
    expect(() => cache.connection.check('a', entryOf('a', LARGE.repeat(4)))).toThrow(
      StoreFullError,
    );
    await expect(cache.set('a', LARGE.repeat(4))).rejects.toThrow(/more than all of maximumBytes/);
    expect(await cache.get('a')).toBe(LARGE);
  });

  test("never evicts a newer release's records", async () => {
    const site = diskSite(ROOM_FOR_THREE);
    const cache = site.open();
    const upgrade = (id: string) =>
      site.rewrite(id, (bytes) => bytes.fill(2, AT.format, AT.format + 1));
    await setLarge(cache, 'a', 'b', 'c');
    await Promise.all(['a', 'b'].map(upgrade));
    await setLarge(cache, 'd');
    expect(await cache.ids()).toEqual(['d']);
    await upgrade('d');
    await expect(setLarge(cache, 'e')).rejects.toThrow(StoreFullError);
  });

  test('applies when it is lowered, without a write', async () => {
    const site = diskSite();
    await setLarge(site.open(), 'a', 'b', 'c', 'd', 'e');
    const cache = site.open('test', { ...ROOM_FOR_THREE, sweepInterval: 5 });
    await eventually(async () => expect(await cache.ids()).toEqual(['c', 'd', 'e']));
  });

  test.each([20, 1_500, 9_000])(
    'keeps the file in bounds with values of %d bytes',
    async (size) => {
      const maximumBytes = 2 ** 21;
      const site = diskSite({ maximumBytes });
      const cache = site.open();
      const value = 'x'.repeat(size);
      for (let next = 0; next * (size + 500) < 2 * maximumBytes; next += 50) {
        const ids = range(50).map((index) => next + index);
        await cache.connection.commit(ids.map((id) => ({ id, entry: entryOf(id, value) })));
      }
      expect(await totalBytes(site)).toSatisfy((total) => total > 0.9 * maximumBytes);
      expect(await totalBytes(site)).toBeLessThanOrEqual(maximumBytes);
      expect(statSync(site.file).size).toBeLessThan(maximumBytes + 3 * 2 ** 20);
    },
  );
});

test('every way of removing a record removes its rows and its bytes', async () => {
  const site = diskSite({ sweepInterval: 5 });
  const cache = site.open();
  const rest = { tags: ['t', 'u'], ...until(START + 2 * HOUR) };
  await cache.setAll(['deleted', 'cleared'], rest);
  await cache.set('tagged', 1, { ...rest, tags: ['t', 'v'] });
  const version = await cache.set('cleared', LARGE, rest);
  await cache.connection.touch([{ id: 'cleared', version, ...until(Infinity) }]);
  const before = await totalBytes(site);
  await cache.set('swept', 1, { ...rest, ...until(START + HOUR) });
  cache.time += HOUR;
  await eventually(async () => expect(await totalBytes(site)).toBe(before));
  await cache.commit({ id: 'deleted', entry: undefined });
  await cache.deleteByTag('v');
  await cache.connection.clear();
  const kinds = await site.withTable((table) =>
    [...table.getKeys({ start: Buffer.of(1), end: Buffer.of(255) })].map((key) => key[0]),
  );
  expect(String.fromCharCode(...new Set(kinds))).toBe('ln');
  expect(await totalBytes(site)).toBe(0);
});

test('after a restart, records keep their times and the hottest are preloaded', async () => {
  const site = diskSite();
  const before = site.open();
  await before.setAll(range(600), until(START + HOUR));
  await site.open('other').setAll(range(300));
  await before.connection.markHot?.([7, 'absent', 3]);
  const record = await before.record(5);
  await before.connection.close();

  const { connection } = site.open('test', { preload: 4 });
  const hottest = (await connection.preload?.(Infinity)) ?? [];
  expect(hottest.map(({ id }) => id)).toEqual([5, 7, 3, 599]);
  expect(hottest[0]).toEqual(record);
  expect(await connection.preload?.(2)).toHaveLength(2);
  const everything = await site.open('test', { preload: Infinity }).connection.preload?.(Infinity);
  expect(everything).toHaveLength(600);
  expect(await site.open().connection.preload?.(10)).toEqual([]);
});

test('persistent: false starts its own cache empty, and no other', async () => {
  const site = diskSite();
  await Promise.all([site.open().set('a', 1), site.open('other').set('a', 1)]);
  const overflow = site.open('test', { persistent: false });
  await overflow.set('b', 2);
  expect([await overflow.ids(), await site.open('other').ids()]).toEqual([['b'], ['a']]);
});

test('a folder can be opened while it is being closed', async () => {
  const site = diskSite();
  let cache = site.open();
  for (const count of range(20)) {
    await cache.set('n', count);
    void cache.connection.close();
    for (let turn = 0; turn < count; turn++) await undefined;
    cache = site.open();
    expect(await cache.get('n')).toBe(count);
  }
});

test('a connection that has lost its place in the log forgets everything', async () => {
  const site = diskSite();
  const cache = await site.open().coherent();
  await site.withTable((table) => {
    const log = new ChangeLog(table);
    const entry = { sender: 'another', cache: 'another', subject: '1', guard: '1' };
    for (const _ of range(LOG_LENGTH + 1)) log.append(entry);
  });
  await eventually(() => expect(cache.news).toEqual(['everything']));
});

test('a long id or tag, and a touch, revoke no lease but their own', async () => {
  const site = diskSite();
  const [cache, other] = [site.open(), site.open()];
  const [long, longer] = ['k'.repeat(2_000), 'k'.repeat(2_001)];
  const version = await cache.set('touched', 1);
  const changes = [
    { id: 'touched', entry: entryOf('touched', 2), lease: await cache.lease('touched', version) },
    { id: long, entry: entryOf(long, 1, { tags: [long] }), lease: await cache.lease(long) },
    { id: longer, entry: entryOf(longer, 1), lease: await cache.lease(longer) },
    { id: 'late', entry: entryOf('late', 1, { tags: [longer] }), lease: await cache.lease('late') },
  ];
  await cache.connection.touch([{ id: 'touched', version, ...until(START + HOUR) }]);
  await Promise.all([other.set(longer, 2), other.deleteByTag(longer)]);
  const results = await cache.connection.commit(changes);
  expect(results.map(({ status }) => status)).toEqual([
    'applied',
    'applied',
    'conflict',
    'conflict',
  ]);
});

test('a change earlier in the same transaction revokes a lease', async () => {
  const cache = diskSite().open();
  const [a, b, c] = await Promise.all(['a', 'b', 'c'].map((id) => cache.lease(id)));
  const [, , results] = await Promise.all([
    cache.connection.expire?.('a', 0),
    cache.connection.expireByTag?.('b', 0),
    cache.connection.commit(
      Object.entries({ a, b, c }).map(([id, lease]) => ({
        id,
        entry: entryOf(id, 1, { tags: [id] }),
        lease,
      })),
    ),
  ]);
  expect(results.map(({ status }) => status)).toEqual(['conflict', 'conflict', 'applied']);
});

test("a clock that is ahead sweeps its own process's records, and no other's live ones", async () => {
  const site = diskSite();
  const cache = site.open();
  const now = Date.now();
  await cache.setAll(['own', 'live', 'expired'], until(now + HOUR));
  await cache.set('past', 1, until(now - 9_000));
  for (const id of ['live', 'past', 'expired']) {
    await site.rewrite(id, (bytes) => bytes.fill('-', AT.version, AT.expiresAt));
  }
  cache.time = now + 2 * HOUR;
  await cache.connection.sweep();
  await cache.connection.sweep();
  expect(await cache.connection.expire?.('expired', HOUR)).toBe(false);
  expect(await site.open().ids()).toEqual(['live']);
  expect(cache.errors.map(String)).toEqual([expect.stringMatching(/clock is 7\d\d\d s ahead/)]);
});

test('a long load keeps its lease, and its cache its memory, through any number of writes', async () => {
  const cache = diskSite().open();
  const lease = await cache.lease('slow');
  await cache.setAll(range(LOG_LENGTH + 500));
  const result = await cache.commit({ id: 'slow', entry: entryOf('slow', 1), lease });
  expect([result.status, cache.news]).toEqual(['applied', []]);
});

test('once a deletion of a tag is forgotten, no tag that is named late is trusted', async () => {
  const cache = diskSite().open();
  const [late, early] = [await cache.lease('late'), await cache.lease('early', null, ['t'])];
  await Promise.all(range(MOST_REMEMBERED_TAGS + 1).map((tag) => cache.deleteByTag(`${tag}`)));
  const leases = { late, early, recent: await cache.lease('recent') };
  const results = await cache.connection.commit(
    Object.entries(leases).map(([id, lease]) => ({
      id,
      entry: entryOf(id, 1, { tags: ['t'] }),
      lease,
    })),
  );
  expect(results.map(({ status }) => status)).toEqual(['conflict', 'applied', 'applied']);
});
