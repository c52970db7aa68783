import { expect, test } from 'vitest';
import { NewerFormatError } from '../../../src/stores/errors.js';
import { AT } from '../../../src/stores/record-format.js';
import { entryOf, eventually, HOUR, range, START, until } from '../fixture.js';
import type { Site } from './site.js';

const EXPIRED = { expiresAt: 0, writeExpiresAt: 0 };

export function expiring(createSite: () => Site): void {
  test('expire keeps all but the version and the deadlines, for the grace period', async () => {
    const cache = createSite().open();
    const version = await cache.set('a', 1, { key: ['a'], tags: ['t'], ttl: 5 });
    const before = await cache.record('a');
    expect(await cache.connection.expire?.('a', HOUR)).toBe(true);
    const after = await cache.record('a');
    expect({ ...after, version }).toEqual({ ...before, ...EXPIRED, keepUntil: START + HOUR });
    expect(after?.version).not.toBe(version);
    expect(await cache.ids('t')).toEqual(['a']);
    cache.time += HOUR;
    expect(await cache.record('a')).toBeUndefined();
  });

  test('expire says whether the record was fresh, and never keeps one longer', async () => {
    const cache = createSite().open();
    await cache.set('stale', 1, { ...until(START), keepUntil: START + HOUR });
    await cache.set('gone', 1, until(START + 1));
    await cache.set('no grace', 1);
    cache.time++;
    for (const id of ['stale', 'gone', 'absent']) {
      expect(await cache.connection.expire?.(id, Infinity)).toBe(false);
    }
    expect(await cache.connection.expire?.('no grace', 0)).toBe(true);
    expect(await cache.ids()).toEqual(['stale']);
    expect(await cache.record('stale')).toMatchObject({ ...EXPIRED, keepUntil: START + HOUR });
  });

  test('a touch of the version before does not revive an expired record', async () => {
    const cache = createSite().open();
    const version = await cache.set('a', 1);
    await cache.connection.expire?.('a', HOUR);
    await cache.connection.touch([{ id: 'a', version, ...until(Infinity) }]);
    expect(await cache.record('a')).toMatchObject(EXPIRED);
  });

  test('expireByTag counts the fresh over many batches, and leaves them their tags', async () => {
    const cache = createSite().open();
    await cache.setAll(range(1_100), { tags: ['t', 'u'] });
    await cache.set('stale', 1, { tags: ['t'], ...until(START), keepUntil: START + HOUR });
    await cache.set('other', 1, { tags: ['u'] });
    expect(await cache.connection.expireByTag?.('t', HOUR)).toBe(1_100);
    expect(await cache.connection.read(range(1_100))).toMatchObject(
      range(1_100).map((value) => ({ value, ...EXPIRED, keepUntil: START + HOUR })),
    );
    expect(await cache.record('other')).toMatchObject(until(Infinity));
    expect(await cache.connection.expireByTag?.('t', HOUR)).toBe(0);
    expect(await cache.deleteByTag('t')).toHaveLength(1_101);
  });

  test('an expired record is swept at the end of its grace period', async () => {
    const cache = createSite().open(undefined, { sweepInterval: HOUR });
    cache.listens = true;
    await cache.set('a', 1, until(START + 9 * HOUR));
    await cache.connection.expire?.('a', HOUR);
    cache.time += HOUR;
    await cache.connection.sweep();
    expect(cache.removals).toEqual([['a', 1, 'expired']]);
  });

  test.each(['expire', 'expireByTag'] as const)(
    '%s revokes a lease from any node, with or without a record',
    async (method) => {
      const site = createSite();
      const holder = site.open();
      for (const node of [holder, site.open()]) {
        for (const hasRecord of [false, true]) {
          await holder.connection.clear();
          const seen = hasRecord ? await holder.set('a', 'old', { tags: ['a'] }) : null;
          const lease = await holder.lease('a', seen, hasRecord ? [] : ['a']);
          await node.connection[method]?.('a', HOUR);
          const result = await holder.commit({ id: 'a', entry: entryOf('a', 'loaded'), lease });
          expect(result.status).toBe('conflict');
        }
      }
    },
  );

  test('other nodes hear of expire and expireByTag', async () => {
    const site = createSite();
    const [here, there] = await Promise.all([site.open().coherent(), site.open().coherent()]);
    await here.connection.expire?.('absent', HOUR);
    await eventually(() => expect(there.news).toEqual([{ id: 'absent' }]));
    await here.connection.expireByTag?.('t', HOUR);
    await eventually(() => expect(there.news).toContainEqual({ tag: 't' }));
  });

  test('a record in a newer format is not expired, and the call says so', async () => {
    const site = createSite();
    const cache = site.open();
    await cache.setAll(['new', 'old'], { tags: ['t'] });
    await site.rewrite('new', (bytes) => bytes.fill(200, AT.format, AT.format + 1));
    await expect(cache.connection.expire?.('new', HOUR)).rejects.toThrow(NewerFormatError);
    await expect(cache.connection.expireByTag?.('t', HOUR)).rejects.toThrow(NewerFormatError);
    expect(await cache.record('old')).toMatchObject(EXPIRED);
  });
}
