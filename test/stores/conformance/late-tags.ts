// Tags that a committed entry has and its lease lacked, as when a loader names them.
import { expect, test } from 'vitest';
import { entryOf, HOUR, type TestCache } from '../fixture.js';
import type { Site } from './site.js';

const INVALIDATIONS = {
  deleteByTag: (cache: TestCache, tag: string) => cache.deleteByTag(tag),
  expireByTag: (cache: TestCache, tag: string) => cache.connection.expireByTag?.(tag, HOUR),
};

export function lateTags(createSite: () => Site): void {
  test.each(Object.entries(INVALIDATIONS))(
    '%s refuses a late tag if it is that tag, and comes after the lease',
    async (_, invalidate) => {
      const site = createSite();
      const holder = site.open();
      for (const node of [holder, site.open()]) {
        await holder.connection.clear();
        await holder.lease('a long load');
        await invalidate(node, 'before');
        const tags = ['before', 'during', 'unrelated'];
        const leases = await Promise.all(tags.map((tag) => holder.lease(tag)));
        await invalidate(node, 'during');
        await invalidate(node, 'another');
        const results = await holder.connection.commit(
          tags.map((id, at) => ({
            id,
            entry: entryOf(id, 1, { tags: ['x', id] }),
            lease: leases[at],
          })),
        );
        expect(results.map(({ status }) => status)).toEqual(['applied', 'conflict', 'applied']);
      }
    },
  );
}
