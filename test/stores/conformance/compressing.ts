import { expect, test } from 'vitest';
import { HOUR, START, until } from '../fixture.js';
import type { Site } from './site.js';

const PAGE = { html: '<li>Tea</li>'.repeat(10_000), icon: Buffer.of(0, 255), at: new Date(0) };

export function compressing(createSite: () => Site): void {
  test("nodes with and without compress read each other's records", async () => {
    const site = createSite();
    const [on, off] = [site.open(undefined, { compress: true }), site.open()];
    await Promise.all([on.set('small', PAGE), off.set('large', PAGE)]);
    const lengths: Record<string, number> = {};
    for (const id of ['small', 'large']) {
      expect([await on.get(id), await off.get(id)]).toStrictEqual([PAGE, PAGE]);
      await site.rewrite(id, (bytes) => {
        lengths[id] = bytes.length;
        return bytes;
      });
    }
    expect(lengths.small).toBeLessThan(lengths.large / 20);
    expect([on.errors, off.errors]).toEqual([[], []]);
  });

  test('a compressed record is touched, replaced and deleted as any other', async () => {
    const cache = createSite().open(undefined, { compress: true });
    const version = await cache.set('a', PAGE, { key: ['a'], tags: ['t'] });
    await cache.connection.touch([{ id: 'a', version, ...until(START + HOUR) }]);
    expect(
      await cache.commit({ id: 'a', entry: undefined, ifVersion: version, returnPrevious: true }),
    ).toMatchObject({ previous: { key: ['a'], value: PAGE, ...until(START + HOUR) } });
    await cache.set('b', PAGE, { tags: ['t'] });
    expect(await cache.deleteByTag('t')).toEqual(['b']);
  });
}
