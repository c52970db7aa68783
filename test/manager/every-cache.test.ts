// What a caller may rely on whichever kind of cache it holds: the core, or a named one over any store.
import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createCache } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { cacheable } from '../../src/memoize/index.js';
import { cachePolicy, createExchange } from '../../src/route/index.js';
import { ManualClock } from '../../src/testing.js';
import { FAILURE, range, settle } from '../support/fixture.js';
import { STORES, useStores } from './stores.js';

const keyOf = (query) => query.filter.page;
const queryFor = (page) => ({ filter: { page } });
const rowsOf = (query) => `rows ${keyOf(query)}`;
const inBulk = (load) => async (keys) =>
  new Map(await Promise.all(keys.map(async (key) => [key, await load(key)])));

async function rowsLater(query) {
  await settle();
  return rowsOf(query);
}

/** Calls `act` for three pages with one object, without waiting in between. */
function paging(act) {
  const query = queryFor(0);
  const calls = [1, 2, 3].map((page) => {
    query.filter.page = page;
    return act(query, page);
  });
  query.filter.page = 4;
  return Promise.all(calls);
}

const ROWS = ['rows 1', 'rows 2', 'rows 3'];
const cachedPages = (cache) => Promise.all([1, 2, 3, 4].map((page) => cache.get(queryFor(page))));
const eventually = (check) => vi.waitFor(check, { timeout: 30_000 });

describe.each(['core', 'named', ...STORES])('%s', (kind) => {
  const site = STORES.includes(kind) ? useStores(kind) : undefined;

  function create(options) {
    const clock = new ManualClock();
    const cache =
      kind === 'core'
        ? createCache({ clock, ...options })
        : createCacheManager({ clock }).createCache('x', { store: site?.().store(), ...options });
    onTestFinished(() => cache.close());
    return { cache, clock };
  }

  describe('a key object that is reused', () => {
    test.each([
      ['a loader', { loader: rowsOf }],
      ['a loader that reads it late', { loader: rowsLater }],
      ['a queue', { loader: rowsLater, maxConcurrentLoads: 1 }],
      ['a batch', { bulkLoader: inBulk(rowsLater) }],
    ])('gets each page its own value through %s', async (_how, options) => {
      const { cache } = create({ keyOf, ...options });
      expect(await paging((query) => cache.getOrLoad(query))).toEqual(ROWS);
      expect(await cachedPages(cache)).toEqual([...ROWS, undefined]);
    });

    test('may be yielded again and again by a generator', async () => {
      function* pages(itemOf = (query) => query) {
        const query = queryFor(1);
        for (; query.filter.page <= 3; query.filter.page++) yield itemOf(query);
      }
      const { cache } = create({ keyOf, loader: rowsLater });
      const loaded = await cache.getOrLoadAll(pages());
      expect([...loaded]).toEqual(ROWS.map((rows, at) => [queryFor(at + 1), rows]));
      expect([...(await cache.getAll(pages())).values()]).toEqual(ROWS);
      expect(await cache.deleteAll(pages())).toBe(3);
      await cache.setAll(pages((query) => [query, rowsOf(query)]));
      expect(await cachedPages(cache)).toEqual([...ROWS, undefined]);
    });

    test('is refused from a generator if it cannot be copied', async () => {
      function* pages() {
        const query = {
          filter: new (class Filter {
            page = 1;
          })(),
        };
        for (; query.filter.page <= 3; query.filter.page++) yield [query, rowsOf(query)];
      }
      const { cache } = create({ keyOf });
      await expect(async () => cache.setAll(pages())).rejects.toThrow(/Yield a new object/);
      expect((await cachedPages(cache)).filter(Boolean)).toEqual([]);
    });

    test('gets its own value if it changes while the bulk loader runs', async () => {
      const query = queryFor(1);
      const bulkLoader = inBulk((key) => {
        query.filter.page = 2;
        return rowsLater(key);
      });
      const { cache } = create({
        keyOf,
        bulkLoader: (keys) => settle().then(() => bulkLoader(keys)),
      });
      expect([...(await cache.getOrLoadAll([query])).values()]).toEqual(['rows 1']);
      expect(await cachedPages(cache)).toEqual(['rows 1', undefined, undefined, undefined]);
    });

    test('does not have a late closure cache another page', async () => {
      const { cache } = create({ keyOf, maxConcurrentLoads: 1 });
      await paging((query) => cache.getOrLoad(query, async () => rowsOf(query)));
      const wrong = (await cachedPages(cache)).filter((rows, at) => rows && rows !== ROWS[at]);
      expect(wrong).toEqual([]);
    });

    test('is not cached under its old identity if it cannot be copied', async () => {
      class Cursor {
        #page = 1;
        next = () => this.#page++;
        get filter() {
          return { page: this.#page };
        }
      }
      const { cache } = create({ keyOf, loader: rowsLater });
      const cursor = new Cursor();
      const loading = cache.getOrLoad(cursor);
      cursor.next();
      await loading;
      expect(await cache.has(queryFor(1))).toBe(false);
    });

    test.each(['get', 'getOrLoad', 'getAll', 'getOrLoadAll'])(
      'is refreshed as what it was, by %s',
      async (read) => {
        let round = 0;
        const loader = (query) => `${rowsOf(query)}, round ${round}`;
        const { cache, clock } = create({ keyOf, loader, refreshAfterWrite: '1m' });
        const query = queryFor(1);
        await cache.getOrLoad(query);
        query.filter.page = 2;
        round++;
        clock.advance('2m');
        await cache[read](read.endsWith('All') ? [queryFor(1)] : queryFor(1));
        await Promise.all(cache.policy.refresh.inFlight().values());
        await eventually(async () =>
          expect((await cache.getEntry(queryFor(1))).value).toBe('rows 1, round 1'),
        );
      },
    );

    test.each([
      ['its own loader', (cache) => (query) => cache.getOrLoad(query)],
      ["the call's loader", (cache, load) => (query) => cache.getOrLoad(query, (key) => load(key))],
      ['@cacheable', (cache, load) => cacheable({ cache })(load, { kind: 'method' })],
      [
        'a route',
        (cache, load) => {
          const step = cachePolicy({ cache }).wrap(async (exchange) => {
            exchange.body = await load(exchange.body);
          });
          return (query) => step(createExchange(query));
        },
      ],
    ])('may change while %s refreshes it', async (_by, prepare) => {
      const reused = queryFor(1);
      let isRefresh = false;
      async function load(query) {
        await settle();
        if (!isRefresh) return 'old';
        reused.filter.page = 2;
        return rowsOf(query);
      }
      const { cache, clock } = create({ keyOf, loader: load, refreshAfterWrite: '1m' });
      const ask = prepare(cache, load);
      await ask(reused);
      clock.advance('2m');
      isRefresh = true;
      await ask(reused);
      await eventually(async () =>
        expect((await cache.getEntry(queryFor(1))).value).not.toBe('old'),
      );
      expect((await cache.getEntry(queryFor(1))).value).toBe('rows 1');
    });

    test('reaches the loader itself while it is left alone', async () => {
      const loader = vi.fn(rowsLater);
      const query = queryFor(1);
      await create({ keyOf, loader }).cache.getOrLoad(query);
      expect(loader.mock.calls.map(([key]) => key === query)).toEqual([true]);
    });

    if (kind === 'core') return;

    test('is written and deleted as what it was', async () => {
      const table = new Map([[4, 'untouched']]);
      const writer = {
        write: (query, rows) => table.set(keyOf(query), rows),
        delete: (query) => table.delete(keyOf(query)),
      };
      const { cache } = create({ keyOf, writer });
      const busy = [1, 2, 3].map((page) => cache.invoke(queryFor(page), settle));
      await paging((query, page) => cache.set(query, `rows ${page}`, { tags: ['rows'] }));
      await Promise.all(busy);
      expect([1, 2, 3, 4].map((page) => table.get(page))).toEqual([...ROWS, 'untouched']);
      expect(await cache.deleteByTag('rows')).toBe(3);
      expect([...table]).toEqual([[4, 'untouched']]);
    });

    test('is what it was for a processor, and after an asynchronous keyType', async () => {
      const keyType = { '~standard': { version: 1, validate: async (value) => ({ value }) } };
      const { cache } = create({ keyOf, keyType, loader: rowsOf });
      expect(await paging((query) => cache.invoke(query, ({ key }) => rowsOf(key)))).toEqual(ROWS);
      expect(await paging((query) => cache.getOrLoad(query))).toEqual(ROWS);
    });
  });

  describe("a promise in a bulk loader's result", () => {
    const checked = kind === 'core' ? {} : { valueType: 'number', storeByValue: true };

    test('is awaited, and fails its key alone', async () => {
      const one = (id) =>
        id === 2 ? Promise.reject(FAILURE) : id === 3 ? id : Promise.resolve(id);
      const bulkLoader = (ids) => new Map([...ids.map((id) => [id, one(id)]), [9, one(2)]]);
      const { cache } = create({ bulkLoader, ...checked });
      const outcomes = await Promise.allSettled([1, 2, 3].map((id) => cache.getOrLoad(id)));
      expect(outcomes.map(({ value, reason }) => value ?? reason)).toEqual([1, FAILURE, 3]);
      expect([...(await cache.getAll([1, 2, 3, 9]))]).toEqual([
        [1, 1],
        [3, 3],
      ]);
    });

    test('that hangs times out alone, and then frees its turn', async () => {
      const one = (id) => (id === 2 ? new Promise(() => {}) : Promise.resolve(id));
      const bulkLoader = vi.fn((ids) => new Map(ids.map((id) => [id, one(id)])));
      const { cache, clock } = create({ bulkLoader, loadTimeout: '1s', maxConcurrentLoads: 1 });
      const hung = cache.getOrLoadAll([1, 2]).catch((error) => error.message);
      await eventually(async () => expect(await cache.get(1)).toBe(1));
      await eventually(() => expect(bulkLoader.mock.calls.flat(2)).toContain(2));
      clock.advance('1s');
      expect(await hung).toMatch(/^Loading 2 took longer/);
      expect(await cache.getOrLoad(3)).toBe(3);
    });
  });

  test.each(['getAll', 'getOrLoadAll'])('%s refreshes in bulk', async (read) => {
    const loader = vi.fn();
    const bulkLoader = vi.fn(inBulk(String));
    const { cache, clock } = create({ loader, bulkLoader, refreshAfterWrite: '1m' });
    await cache.setAll(range(20).map((id) => [id, 'old']));
    clock.advance('2m');
    await cache[read](range(20));
    await Promise.all(cache.policy.refresh.inFlight().values());
    expect([loader.mock.calls, bulkLoader.mock.calls.map(([ids]) => ids)]).toEqual([
      [],
      [range(20)],
    ]);
  });

  test('a load takes options after its loader', async () => {
    const { cache } = create({});
    await cache.getOrLoad('a', () => 1, { ttl: '1m', tags: ['t'] });
    await cache.getOrLoadAll(['b'], () => 2, '2m');
    expect([await cache.getEntry('a'), await cache.getEntry('b')]).toMatchObject([
      { expiresAfter: 60_000, tags: ['t'] },
      { expiresAfter: 120_000 },
    ]);
    const signal = AbortSignal.abort(FAILURE);
    await expect(cache.getOrLoad('c', () => 3, { signal })).rejects.toBe(FAILURE);
    await expect(cache.getOrLoad('c', () => 3, { tll: 1 })).rejects.toThrow(/Did you mean ttl/);
    await expect(cache.getOrLoad('c', { ttl: 1 }, { ttl: 2 })).rejects.toThrow(
      /one set of options/,
    );
  });

  test.each([
    ['expiry', { expiry: () => -5 }, undefined],
    ['a ttl', {}, { ttl: -5 }],
    ...(kind === 'core'
      ? []
      : [['expiry beside lifetimes', { expiry: () => -5, lifetimes: { creation: 9 } }, undefined]]),
  ])('a value that %s finds already past is handed over, uncached', async (_by, options, terms) => {
    const { cache } = create({ loader: () => 'token', ...options });
    expect([await cache.getOrLoad(1, terms), await cache.has(1)]).toEqual(['token', false]);
  });

  test('getAndSet gives the old value, and counts as a lookup', async () => {
    const { cache } = create({ recordStats: true });
    expect([await cache.getAndSet(1, 'a'), await cache.getAndSet(1, 'b', '1m')]).toEqual([
      undefined,
      'a',
    ]);
    expect(await cache.getEntry(1)).toMatchObject({ value: 'b', expiresAfter: 60_000 });
    expect(cache.stats()).toMatchObject({ hitCount: 1, missCount: 1, writeCount: 2 });
  });

  test('a shared load and a refresh run in the context of the caller that starts them', async () => {
    const request = new AsyncLocalStorage();
    const { cache, clock } = create({
      loader: async () => request.getStore(),
      refreshAfterWrite: '1m',
    });
    const ask = (name) => request.run(name, () => cache.getOrLoad(1));
    expect(await Promise.all([ask('first'), ask('second')])).toEqual(['first', 'first']);
    clock.advance('1m');
    await ask('reader');
    await eventually(async () => expect((await cache.getEntry(1)).value).toBe('reader'));
  });
});
