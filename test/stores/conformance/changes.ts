import { expect, test } from 'vitest';
import { entryOf, HOUR, range, START, type TestCache, until } from '../fixture.js';
import type { Site } from './site.js';

export function changes(createSite: () => Site): void {
  test('a change says what it replaced', async () => {
    const cache = createSite().open();
    const write = (value: number, returnPrevious: boolean) =>
      cache.commit({ id: 'a', entry: entryOf('a', value, until(START + HOUR)), returnPrevious });
    expect(await write(1, true)).toMatchObject({
      previousExpiresAt: undefined,
      previous: undefined,
    });
    expect(await write(2, false)).toMatchObject({
      previousExpiresAt: START + HOUR,
      previous: undefined,
    });
    expect(await cache.commit({ id: 'a', entry: undefined, returnPrevious: true })).toMatchObject({
      status: 'applied',
      previousExpiresAt: START + HOUR,
      previous: { value: 2 },
    });
    expect(await cache.get('a')).toBeUndefined();
  });

  test('a conditional change applies to one version only, even of the same value', async () => {
    const cache = createSite().open();
    const first = await cache.set('a', 1);
    const second = await cache.set('a', 1);
    const remove = (ifVersion: string | null) =>
      cache.commit({ id: 'a', entry: undefined, ifVersion });
    const conflict = { status: 'conflict', current: { version: second, value: 1 } };
    expect([await remove(first), await remove(null)]).toMatchObject([conflict, conflict]);
    expect((await remove(second)).status).toBe('applied');
    expect(await remove(second)).toEqual({ status: 'conflict', current: undefined });
  });

  test('racing nodes lose no increment', async () => {
    const site = createSite();
    const nodes = range(3).map(() => site.open());
    const increment = async (cache: TestCache) => {
      for (let current = await cache.record('n'); ; ) {
        const entry = entryOf('n', Number(current?.value ?? 0) + 1);
        const result = await cache.commit({ id: 'n', entry, ifVersion: current?.version ?? null });
        if (result.status !== 'conflict') return;
        current = result.current;
      }
    };
    await Promise.all(range(30).map((index) => increment(nodes[index % 3])));
    expect(await nodes[0].get('n')).toBe(30);
  });

  test('a write replaces the tags', async () => {
    const cache = createSite().open();
    await cache.set('a', 1, { tags: ['old', 'both'] });
    await cache.set('a', 2, { tags: ['both', 'new', 'new'] });
    expect(await cache.deleteByTag('old')).toEqual([]);
    expect(await cache.deleteByTag('both')).toEqual(['a']);
    await cache.set('a', 3);
    expect(await cache.deleteByTag('new')).toEqual([]);
  });

  test('a lease stores once, and not after its release', async () => {
    const cache = createSite().open();
    const lease = await cache.lease('a');
    const store = async (value: number, held = lease) =>
      (await cache.commit({ id: 'a', entry: entryOf('a', value), lease: held })).status;
    expect([await store(1), await store(2)]).toEqual(['applied', 'conflict']);
    const released = await cache.lease('a', (await cache.record('a'))?.version);
    await released.release();
    expect([await store(3, released), await cache.get('a')]).toEqual(['conflict', 1]);
  });

  test('a request for a lease finds a record that it had not seen', async () => {
    const cache = createSite().open();
    const old = await cache.set('a', 1);
    await cache.set('a', 2);
    for (const seen of [null, old]) {
      const result = await cache.connection.lease('a', seen, []);
      expect(result).toMatchObject({ status: 'changed', current: { value: 2 } });
    }
  });

  const REVOCATIONS: Record<string, (cache: TestCache) => Promise<unknown>> = {
    'a write': (cache) => cache.set('a', 'written'),
    'deleting the absent key': (cache) => cache.commit({ id: 'a', entry: undefined }),
    "deleting the load's tag": (cache) => cache.deleteByTag('t'),
    clear: (cache) => cache.connection.clear(),
  };

  test.each(Object.keys(REVOCATIONS))('%s revokes a lease, from any node', async (name) => {
    const site = createSite();
    const holder = site.open();
    for (const node of [holder, site.open()]) {
      await holder.connection.clear();
      const lease = await holder.lease('a', null, ['t']);
      await REVOCATIONS[name](node);
      const result = await holder.commit({ id: 'a', entry: entryOf('a', 'loaded'), lease });
      expect(result.status).toBe('conflict');
      expect(await holder.get('a')).not.toBe('loaded');
    }
  });

  test('a tag that an entry gained after its lease is guarded too', async () => {
    const site = createSite();
    const [holder, node] = [site.open(), site.open()];
    async function store(id: string, tags: string[], meanwhile: () => Promise<unknown>) {
      const lease = await holder.lease(id, null, ['a first']);
      await meanwhile();
      return (await holder.commit({ id, entry: entryOf(id, 1, { tags }), lease })).status;
    }
    const tags = ['a first', 'later'];
    const deleteAndLoad = () => node.deleteByTag('later').then(() => node.lease('other'));
    expect(await store('a', tags, deleteAndLoad)).toBe('conflict');
    expect(await store('b', tags, () => node.set('c', 1))).toBe('applied');
    expect(await store('d', ['a first'], () => node.deleteByTag('later'))).toBe('applied');
  });

  test('changes to other ids, tags and caches leave a lease alone', async () => {
    const site = createSite();
    const [holder, node, stranger] = [site.open(), site.open(), site.open('other')];
    const lease = await holder.lease('a', null, ['t']);
    await node.set('b', 1);
    await node.deleteByTag('u');
    await stranger.set('a', 1);
    await stranger.connection.clear();
    expect((await holder.commit({ id: 'a', entry: entryOf('a', 1), lease })).status).toBe(
      'applied',
    );
  });
}
