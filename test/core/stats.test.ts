import { expect, test } from 'vitest';
import { Backend, watch } from '../support/backend.js';
import { fixture } from '../support/fixture.js';
import { overMatrix } from '../support/matrix.js';

overMatrix(({ create, key, keys, unit }) => {
  test('lookups count as hits and misses, and writes do not', async () => {
    const { cache, clock } = create({ recordStats: true, scheduler: false });
    cache.set(key(1), 'a').set(key(2), 'b', 1).get(key(1));
    clock.advance(1);
    cache.getAll(keys(1, 2));
    cache.get(key(1), { maxAge: 1 });
    cache.getOrInsert(key(3), 'c');
    await cache.getOrLoadAll(keys(3, 4, 5), () => 'd');
    expect(cache.stats()).toMatchObject({
      hitCount: 3,
      missCount: 5,
      requestCount: 8,
      hitRate: 3 / 8,
      missRate: 5 / 8,
    });
  });

  test('size and expiry count as evictions, and deletion and replacement do not', () => {
    const { cache, clock } = create({ recordStats: true, room: 1 });
    cache.set(key(1), 'a').set(key(1), 'b').delete(key(1));
    cache.set(key(1), 'a').set(key(2), 'b', 10);
    clock.advance(10);
    cache.set(key(3), 'c').clear();
    expect(cache.stats()).toMatchObject({ evictionCount: 2, evictionWeight: 2 * unit });
  });

  test('writes count, loaded ones too, and each value that leaves counts under its cause', async () => {
    const { cache, clock } = create({ recordStats: true, room: 1 });
    cache.set(key(1), 'a').set(key(1), 'a').set(key(1), 'b').delete(key(1));
    await cache.getOrLoad(key(1), () => 'c');
    cache.set(key(2), 'd', 10);
    clock.advance(10);
    cache.set(key(3), 'e').clear();
    expect(cache.stats()).toMatchObject({
      writeCount: 6,
      removalsByCause: { explicit: 2, replaced: 1, expired: 1, size: 1, collected: 0 },
    });
  });
});

test('each loader call counts once, with its time', async () => {
  const { loader, bulkLoader, calls } = new Backend();
  const { cache, clock } = fixture({ recordStats: true, loader, bulkLoader, loadTimeout: 70 });
  for (const key of [1, 1, 2, 3]) watch(cache.getOrLoad(key));
  watch(cache.getOrLoadAll([4, 5]));
  clock.advance(10);
  await calls[0].answer('a');
  await calls[1].fail();
  await calls[3].answer('b');
  clock.advance(60);
  await calls[2].answer('late');
  expect(cache.stats()).toMatchObject({
    loadCount: 4,
    loadSuccessCount: 2,
    loadFailureCount: 2,
    loadFailureRate: 0.5,
    totalLoadTime: 100,
    averageLoadPenalty: 25,
  });
});

test('without recordStats nothing is counted, and no rate is NaN', async () => {
  const { cache } = fixture({ maximumSize: 0, loader: () => 1 });
  await cache.getOrLoad(1);
  const { hitRate, removalsByCause, ...rest } = cache.stats();
  expect([hitRate, Object.values({ ...rest, ...removalsByCause })]).toEqual([1, Array(21).fill(0)]);
  expect([cache.recordStats, fixture({ recordStats: true }).cache.recordStats]).toEqual([
    false,
    true,
  ]);
});

test('snapshots stay as taken, and add and subtract', () => {
  const { cache } = fixture({ recordStats: true });
  cache.get(1);
  const early = cache.stats();
  cache.set(1, 1).set(1, 2).get(1);
  const late = cache.stats();
  const replaced = [early, late, late.plus(late)].map((each) => each.removalsByCause.replaced);
  expect(replaced).toEqual([0, 1, 2]);
  expect(late.minus(early)).toMatchObject({ hitCount: 1, missCount: 0, hitRate: 1 });
  expect(late.plus(early)).toMatchObject({ hitCount: 1, missCount: 2, hitRate: 1 / 3 });
  expect(early.minus(late).requestCount).toBe(0);
  expect(() => early.plus(undefined as never)).toThrow(/a result of stats\(\)/);
});

test('a snapshot cannot be changed', () => {
  expect(() => Object.assign(fixture().cache.stats(), { hitCount: 1 })).toThrow(TypeError);
});

test('load time runs from the start of the load, with no loadTimeout too', async () => {
  const { loader, calls } = new Backend();
  const { cache, clock } = fixture({ recordStats: true, loader });
  clock.advance(1000);
  watch(cache.getOrLoad(1));
  clock.advance(10);
  await calls[0].answer('a');
  expect(cache.stats().totalLoadTime).toBe(10);
});
