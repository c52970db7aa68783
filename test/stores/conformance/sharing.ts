import { expect, test } from 'vitest';
import { eventually, HOUR, START, until } from '../fixture.js';
import type { Site } from './site.js';

export function sharing(createSite: () => Site): void {
  const pair = (site = createSite()) =>
    Promise.all([site.open().coherent(), site.open().coherent()]);

  test("a node hears of another's changes, and not of its own", async () => {
    const [here, there] = await pair();
    await here.setAll([1, '1', 'a\nb']);
    await here.commit({ id: 2n, entry: undefined });
    const heard = new Set([1, '1', 'a\nb', 2n].map((id) => ({ id })));
    await eventually(() => expect(new Set(there.news)).toEqual(heard));
    await there.set(1, 'reply');
    await eventually(() => expect(here.news).toEqual([{ id: 1 }]));
  });

  test('a node hears of deleteByTag and clear', async () => {
    const [here, there] = await pair();
    await here.deleteByTag('a\n"b');
    await eventually(() => expect(there.news).toContainEqual({ tag: 'a\n"b' }));
    expect(there.news).not.toContain('everything');
    await here.connection.clear();
    await eventually(() => expect(there.news).toContain('everything'));
  });

  test('a node hears of a deadline that comes closer, and not of one that recedes', async () => {
    // Both listen from the start: a Cluster may also tell a newcomer of a write just before it.
    const [here, there] = await pair();
    // These two ids share a partition, so their notices come in order.
    const [id, mark] = ['ada', 1];
    const version = await here.set(id, 1, until(START + 2 * HOUR));
    for (const hours of [3, 1]) {
      await here.set(mark, hours);
      await here.connection.touch([{ id, version, ...until(START + hours * HOUR) }]);
    }
    const expected = [id, mark, mark, id].map((each) => ({ id: each }));
    await eventually(() => expect(there.news).toEqual(expected));
  });

  test('a node hears nothing of other caches, and goes on hearing when they close', async () => {
    const site = createSite();
    const [here, there] = await pair(site);
    const stranger = site.open('other');
    await stranger.set('a', 1);
    await stranger.connection.close();
    await here.set('b', 1);
    await eventually(() => expect(there.news).toEqual([{ id: 'b' }]));
  });
}
