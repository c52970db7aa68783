import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import type { StoreRecord } from '../../../src/stores/store.js';
import { range } from '../fixture.js';
import type { Site } from './site.js';

export function listing(createSite: () => Site): void {
  test('with values: false, a record has all but its value', async () => {
    const cache = createSite().open();
    await cache.set('a', 'value', { key: ['a', 1], tags: ['t', 'u'] });
    const expected = { ...(await cache.record('a')), value: undefined };
    const found: StoreRecord[] = [];
    for (const tag of [undefined, 't']) {
      for await (const batch of cache.connection.scan(tag, { values: false })) found.push(...batch);
    }
    await cache.connection.deleteByTag('t', (batch) => found.push(...batch), { values: false });
    expect(found).toEqual([expected, expected, expected]);
    expect([await cache.ids(), cache.errors]).toEqual([[], []]);
  });

  test("deleteByTag waits for onDeleted's promise, which may call the store", async () => {
    const cache = createSite().open();
    await cache.setAll(range(1_200), { tags: ['t'] });
    const steps: string[] = [];
    await cache.connection.deleteByTag('t', async () => {
      steps.push('start');
      await Promise.all([sleep(5), cache.set('meanwhile', 1)]);
      steps.push('end');
    });
    expect(steps.join(' ')).toMatch(/^start end( start end)+$/);
  });
}
