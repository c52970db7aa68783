import { expect, test } from 'vitest';
import { entryOf, eventually, HOUR, range, START, until } from '../fixture.js';
import type { Site } from './site.js';

export function lifetimes(createSite: () => Site): void {
  test('a record is there past expiresAt, and absent to every call from keepUntil', async () => {
    const cache = createSite().open();
    const deadlines = { ...until(START + HOUR), keepUntil: START + 2 * HOUR };
    await cache.setAll(['a', 'b', 'c']);
    await cache.setAll(['a', 'b', 'c'], { ...deadlines, tags: ['t'] });
    cache.time = deadlines.keepUntil - 1;
    expect(await cache.get('a')).toBe('a');
    cache.time++;
    expect([await cache.get('a'), await cache.ids()]).toEqual([undefined, []]);
    expect((await cache.connection.lease('b', null, [])).status).toBe('granted');
    expect(await cache.commit({ id: 'c', entry: entryOf('c', 1), ifVersion: null })).toMatchObject({
      status: 'applied',
      previousExpiresAt: undefined,
    });
    expect(await cache.deleteByTag('t')).toEqual([]);
  });

  test.each([30 * 24 * HOUR, 1e15, 1e300])('a lifetime of %d ms works', async (lifetime) => {
    const cache = createSite().open();
    await cache.set('a', 1, { ...until(START + lifetime), tags: ['t'] });
    expect((await cache.record('a'))?.keepUntil).toBe(START + lifetime);
  });

  test('a touch moves the deadlines of one version, and revives nothing', async () => {
    const cache = createSite().open();
    const rest = { ...until(START + HOUR), tags: ['t'] };
    const outdated = await cache.set('b', 0, rest);
    const [a, , c] = await Promise.all(['a', 'b', 'c'].map((id) => cache.set(id, id, rest)));
    const before = await cache.record('a');
    await cache.connection.touch([
      { id: 'a', version: a, ...until(Infinity) },
      { id: 'b', version: outdated, ...until(Infinity) },
      { id: 'absent', version: a, ...until(Infinity) },
    ]);
    cache.time += HOUR;
    await cache.connection.touch([{ id: 'c', version: c, ...until(Infinity) }]);
    expect(await cache.record('a')).toEqual({ ...before, ...until(Infinity) });
    expect(await cache.deleteByTag('t')).toEqual(['a']);
  });

  test('a touch with onlyLater never shortens a lifetime', async () => {
    const cache = createSite().open();
    const version = await cache.set('a', 1, until(START + HOUR));
    for (const hours of [3, 2]) {
      const deadlines = until(START + hours * HOUR);
      await cache.connection.touch([{ id: 'a', version, ...deadlines, onlyLater: true }]);
    }
    expect(await cache.record('a')).toMatchObject(until(START + 3 * HOUR));
  });

  test('a sweep on request has reported all that is due when it resolves', async () => {
    const cache = createSite().open(undefined, { sweepInterval: HOUR });
    cache.listens = true;
    await cache.set('due', 1, until(START + HOUR));
    await cache.set('not yet', 1, until(START + HOUR + 1));
    cache.time += HOUR;
    await cache.connection.sweep();
    expect(cache.removals).toEqual([['due', 1, 'expired']]);
  });

  test('each expiry is reported to one node', async () => {
    const site = createSite();
    const nodes = range(2).map(() => site.open(undefined, { sweepInterval: 20 }));
    for (const node of nodes) node.listens = true;
    await nodes[0].setAll(range(600), until(START + HOUR));
    const version = await nodes[0].set('moved', 1, until(START + HOUR));
    await nodes[0].connection.touch([{ id: 'moved', version, ...until(START + 2 * HOUR) }]);
    const reported = () => nodes.flatMap(({ removals }) => removals);
    for (const node of nodes) node.time += HOUR;
    await eventually(() => expect(reported()).toHaveLength(600));
    expect(new Set(reported().map(String))).toEqual(
      new Set(range(600).map((id) => `${id},${id},expired`)),
    );
    for (const node of nodes) node.time += HOUR;
    await eventually(() => expect(reported()).toContainEqual(['moved', 1, 'expired']));
  });

  test('an expiry is reported when a write gets there before the sweep', async () => {
    const cache = createSite().open(undefined, { sweepInterval: HOUR });
    cache.listens = true;
    await cache.set('a', 'old', until(START + HOUR));
    cache.time += HOUR;
    await cache.set('a', 'new');
    expect(cache.removals).toEqual([['a', 'old', 'expired']]);
  });
}
