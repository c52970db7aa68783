import { AsyncResource } from 'node:async_hooks';
import { join } from 'node:path';
import { PGlite } from '@electric-sql/pglite';
import { createClient } from '@libsql/client';
import { eq, inArray, sql } from 'drizzle-orm';
import { drizzle as onLibsql } from 'drizzle-orm/libsql';
import * as pg from 'drizzle-orm/pg-core';
import { drizzle as onPglite } from 'drizzle-orm/pglite';
import * as sqlite from 'drizzle-orm/sqlite-core';
import { drizzle as onProxy } from 'drizzle-orm/sqlite-proxy';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { KINDS, minutesLeft, setUpCaches } from './support/caches.js';

const { app, cortado, open } = setUpCaches();
const PATIENTLY = { timeout: 20_000 };

/** Counts a client's selects, and can hold back or fail the answer to the next. */
function spyOn(client, method) {
  const spy = { selects: 0, next: undefined };
  spy.client = new Proxy(client, {
    get(target, name) {
      const member = target[name];
      if (name !== method) return typeof member === 'function' ? member.bind(target) : member;
      return async (...args) => {
        if (!(args[0].sql ?? args[0]).match(/^\(?select/)) return target[method](...args);
        const { next } = spy;
        spy.selects++;
        spy.next = undefined;
        const result = await target[method](...args);
        await next?.();
        return result;
      };
    },
  });
  /** Resolves, once the next select has read its rows, to the function that lets them go. */
  spy.hold = () =>
    new Promise((onRead) => {
      spy.next = () => new Promise((release) => onRead(release));
    });
  return spy;
}

describe('on PGlite', () => {
  const users = pg.pgTable('users', { id: pg.integer(), name: pg.text(), prefs: pg.jsonb() });
  const orders = pg.pgSchema('shop').table('orders', { userId: pg.integer('user_id') });
  const names = pg.pgView('names', { name: pg.text() }).existing();
  const database = new PGlite();
  afterAll(() => database.close());
  beforeAll(() =>
    database.exec(`
      create table users (id int, name text, prefs jsonb);
      create view names as select name from users;
      create schema shop;
      create table shop.orders (user_id int);`),
  );
  beforeEach(() =>
    database.exec(`
      truncate users, shop.orders;
      insert into users values (1, 'Ada', '{"tea": true}');`),
  );

  function connect(cache, { isWatched = true, ...options } = {}) {
    const spy = spyOn(database, 'query');
    const queries = cortado.drizzleCache(cache, {
      global: true,
      wait: '1m',
      settleTime: '1h',
      ...options,
    });
    const db = onPglite({ client: spy.client, cache: queries });
    if (isWatched) queries.watch(db);
    const name = async (from = db) => (await from.select().from(users))[0].name;
    const rename = (to, from = db) => from.update(users).set({ name: to });
    return { db, spy, name, rename };
  }

  describe.each(KINDS)('with a %s cache', (kind) => {
    describe.each([true, false])('watched: %s', (isWatched) => {
      const setUp = (options = {}) => {
        const cache = open(kind, { expireAfterWrite: '10m' });
        return { cache, ...connect(cache, { isWatched, ...options }) };
      };

      test('20 cold queries run once, and until their own table is written', async () => {
        const { db, spy, name, rename } = setUp();
        const all = await Promise.all(Array.from({ length: 20 }, () => name()));
        await db.insert(orders).values({ userId: 1 });
        expect([new Set(all), await name(), spy.selects]).toEqual([new Set(['Ada']), 'Ada', 1]);
        await rename('Grace');
        expect([await name(), await name(), spy.selects]).toEqual(['Grace', 'Grace', 2]);
      });

      test('a write between a miss and its put leaves no old rows', async () => {
        const { spy, name, rename } = setUp();
        const held = spy.hold();
        const old = name();
        const release = await held;
        await rename('Grace');
        const fresh = await name();
        release();
        expect([await old, fresh, await name(), spy.selects]).toEqual(['Ada', 'Grace', 'Grace', 2]);
      });

      test('nor does it for a prepared statement, whose runs look alike', async () => {
        const { db, spy, rename } = setUp();
        const prepared = db.select({ name: users.name }).from(users).prepare('name');
        const held = spy.hold();
        const old = prepared.execute();
        const release = await held;
        await rename('Grace');
        const fresh = prepared.execute();
        release();
        await old;
        expect([await fresh, await prepared.execute()].flat()).toEqual([
          { name: 'Grace' },
          { name: 'Grace' },
        ]);
      });

      test('a query that fails holds the next up no longer than the wait', async () => {
        // With `watch` there is no wait at all, and an hour's would time the test out.
        const { spy, name } = setUp({ wait: isWatched ? '1h' : '1s' });
        spy.next = () => Promise.reject(new Error('Connection lost'));
        await expect(name()).rejects.toThrow('Failed query');
        expect(await name()).toBe('Ada');
        expect([await name(), spy.selects]).toEqual(['Ada', 2]);
      });

      test('joins, aliases, schemas and views are invalidated', async () => {
        const { db, rename } = setUp();
        const buyer = pg.alias(users, 'buyer');
        const read = async () =>
          [
            ...(await db
              .select({ name: buyer.name })
              .from(orders)
              .innerJoin(buyer, eq(buyer.id, orders.userId))),
            ...(await db.select().from(names)),
          ].map(({ name }) => name);
        expect(await read()).toEqual(['Ada']);
        await db.insert(orders).values({ userId: 1 });
        expect(await read()).toEqual(['Ada', 'Ada']);
        await rename('Grace');
        expect(await read()).toEqual(['Grace', 'Grace']);
      });

      test('$withCache sets lifetimes and names, and $cache invalidates', async () => {
        const { cache, db, spy, rename } = setUp({ global: false });
        const read = (options) => db.select().from(users).$withCache(options);
        await db.select().from(users);
        await read({ tag: 'ex', config: { ex: 3600 } });
        await read({ tag: 'px', config: { px: 120_000 } });
        await read({ tag: 'exat', config: { exat: Date.now() / 1000 + 300 } });
        await read({ tag: 'past', config: { pxat: 1 } });
        await read({ tag: 'kept', autoInvalidate: false });
        expect(await minutesLeft(cache)).toEqual({
          'tag:ex': 60,
          'tag:px': 2,
          'tag:exat': 5,
          'tag:kept': 10,
        });
        await db.$cache.invalidate({ tables: users });
        await rename('Grace');
        expect(Object.keys(await minutesLeft(cache))).toEqual(['tag:kept']);
        await db.$cache.invalidate({ tags: 'kept' });
        expect([await minutesLeft(cache), spy.selects]).toEqual([{}, 6]);
      });

      test("a caller that changes its rows changes nobody else's", async () => {
        const { db } = setUp();
        for (const _ of [1, 2, 3]) {
          const [{ prefs }] = await db.select().from(users);
          expect(prefs).toEqual({ tea: true });
          prefs.tea = false;
        }
      });
    });

    test('a transaction reads its own writes, and caches nothing that it rolls back', async () => {
      const { db, name, rename } = connect(open(kind));
      await name();
      const attempt = db.transaction(async (tx) => {
        await rename('Grace', tx);
        throw new Error(await name(tx));
      });
      await expect(attempt).rejects.toThrow('Grace');
      expect(await name()).toBe('Ada');
    });

    test('a select that writes runs each time when watched', async () => {
      const { db } = connect(open(kind));
      const added = db.$with('added').as(db.insert(orders).values({ userId: 1 }).returning());
      for (const _ of [1, 2]) await db.with(added).select().from(added);
      expect(await db.select().from(orders)).toHaveLength(2);
    });

    test.each(['update', 'no key update', 'share', 'key share'])(
      'so does a select for %s',
      async (strength) => {
        const { db } = connect(open(kind));
        const read = () => db.select({ name: users.name }).from(users).for(strength);
        await read();
        await database.exec("update users set name = 'Grace'");
        expect(await read()).toEqual([{ name: 'Grace' }]);
      },
    );

    test('a view beside a table counts when watched, and so does each table truncated', async () => {
      const { db, rename } = connect(open(kind));
      const read = () => db.select({ name: names.name }).from(orders).crossJoin(names);
      await db.insert(orders).values({ userId: 1 });
      expect(await read()).toEqual([{ name: 'Ada' }]);
      await rename('Grace');
      expect([await read(), await db.select().from(orders)].flat()).toHaveLength(2);
      expect(await read()).toEqual([{ name: 'Grace' }]);
      await db.execute(sql`truncate ${users}, ${orders}`);
      expect(await db.select().from(orders)).toEqual([]);
    });

    test('subqueries, unions and raw SQL count when watched', async () => {
      const { db } = connect(open(kind));
      const buyers = () => db.select({ id: orders.userId }).from(orders);
      const ids = () => db.select({ id: users.id }).from(users);
      const read = async () =>
        [await ids().where(inArray(users.id, buyers())), await ids().unionAll(buyers())].flat();
      expect(await read()).toHaveLength(1);
      await db.execute(sql`INSERT INTO shop.Orders VALUES (1)`);
      expect(await read()).toHaveLength(3);
      await db.transaction((tx) => tx.execute(sql`delete from ${orders}`));
      expect(await read()).toHaveLength(1);
    });
  });

  describe.runIf(KINDS.includes('redis'))('on two nodes', () => {
    test('a query runs once, and a write on one reaches the other', async () => {
      const [one, other] = [1, 2].map(() => connect(open('redis', {}, 'two')));
      expect(await Promise.all([one.name(), other.name()])).toEqual(['Ada', 'Ada']);
      expect(one.spy.selects + other.spy.selects).toBe(1);
      await one.rename('Grace');
      await expect.poll(other.name, PATIENTLY).toBe('Grace');
    });

    test("a write on one between the other's miss and put leaves no old rows", async () => {
      const [one, other] = [1, 2].map(() => connect(open('redis', {}, 'race')));
      const held = one.spy.hold();
      const old = one.name();
      const release = await held;
      await other.rename('Grace');
      release();
      expect([await old, await one.name(), await other.name()]).toEqual(['Ada', 'Grace', 'Grace']);
    });
  });

  test('parameters that JSON lacks have keys of their own', async () => {
    const { db, spy } = connect(open('core'));
    const count = async (bound) =>
      (await db.select().from(users).where(sql`id < ${bound}::float8`)).length;
    const counts = [];
    for (const bound of [1n, 2n, 2n, Infinity, -Infinity]) counts.push(await count(bound));
    expect([counts, spy.selects]).toEqual([[0, 1, 1, 1, 0], 4]);
  });

  test('replicas are watched too, and rows that lagged go after settleTime', async () => {
    const clock = new cortado.ManualClock();
    const cache = cortado.drizzleCache(open('core', { clock }), { global: true });
    const connection = () => onPglite({ client: database, cache });
    const db = cache.watch(pg.withReplicas(connection(), [connection()]));
    const buyers = db.select({ id: orders.userId }).from(orders);
    const read = () => db.select().from(users).where(inArray(users.id, buyers));
    expect(await read()).toHaveLength(0);
    await db.insert(orders).values({ userId: 1 });
    expect(await read()).toHaveLength(1);
    // As a replica's late change does, this comes with no notice.
    await database.exec('truncate shop.orders');
    clock.advance('1s');
    expect(await read()).toHaveLength(0);
  });

  test('on one connection, what others read during a transaction is not kept', async () => {
    const cache = cortado.drizzleCache(open('core'), { global: true });
    // Like a single client of pg or mysql2, this driver runs transactions on the session of `db`.
    const run = (text) => database.query(text, [], { rowMode: 'array' });
    const db = cache.watch(onProxy(run, { cache }));
    const table = sqlite.sqliteTable('users', { name: sqlite.text() });
    const name = AsyncResource.bind(async () => (await db.select().from(table))[0].name);
    const attempt = db.transaction(async (tx) => {
      await tx.run(sql`update users set name = 'Grace'`);
      throw new Error(await name());
    });
    await expect(attempt).rejects.toThrow('Grace');
    expect(await name()).toBe('Ada');
  });

  test('a cache that fails is reported, and fails no query', async () => {
    const errors = [];
    const cache = open('named', { onError: (error) => errors.push(error.name) });
    const { name, rename } = connect(cache);
    await cache.close();
    await rename('Grace');
    expect([await name(), new Set(errors)]).toEqual(['Grace', new Set(['CacheClosedError'])]);
  });

  test('bad arguments are refused', () => {
    const cache = open('core');
    expect(() => cortado.drizzleCache(cache, { globl: true })).toThrow('Did you mean global?');
    expect(() => cortado.drizzleCache(cache, { wait: 0 })).toThrow('wait must be above 0');
    expect(() => cortado.drizzleCache(cache).watch(database)).toThrow('a database from drizzle()');
  });
});

// Unlike PGlite, it has other connections that read while a transaction is open.
describe('on libSQL', () => {
  const users = sqlite.sqliteTable('users', {
    name: sqlite.text(),
    photo: sqlite.blob({ mode: 'buffer' }),
  });
  const photo = Buffer.from([0, 255]);
  let files = 0;

  async function connect(cache) {
    const client = createClient({ url: `file:${join(app.folder, `${files++}.db`)}` });
    onTestFinished(() => client.close());
    await client.executeMultiple(`
      pragma journal_mode = wal;
      create table users (name text, photo blob);
      insert into users values ('Ada', x'00ff');`);
    const spy = spyOn(client, 'execute');
    const queries = cortado.drizzleCache(cache, { global: true });
    const db = onLibsql({ client: spy.client, cache: queries });
    return { db, spy, queries, name: async () => (await db.select().from(users).get()).name };
  }

  /** Another request reads, and so caches, the committed name while the transaction is open. */
  async function renameSlowly({ db, name }) {
    let commit = null;
    let transaction = null;
    await new Promise((onWritten) => {
      transaction = db.transaction(async (tx) => {
        await tx.update(users).set({ name: 'Grace' });
        await new Promise((resolve) => {
          commit = resolve;
          onWritten();
        });
      });
    });
    expect(await name()).toBe('Ada');
    commit();
    await transaction;
  }

  describe.each(KINDS)('with a %s cache', (kind) => {
    test('a hit has the rows of the miss', async () => {
      const { db, spy, queries } = await connect(open(kind));
      queries.watch(db);
      const rows = [await db.select().from(users), await db.select().from(users)].flat();
      expect([rows, spy.selects]).toEqual([
        [
          { name: 'Ada', photo },
          { name: 'Ada', photo },
        ],
        1,
      ]);
    });

    test('rows read during a transaction go at its commit, and at a batch', async () => {
      const { db, queries, name } = await connect(open(kind));
      await renameSlowly({ db: queries.watch(db), name });
      expect(await name()).toBe('Grace');
      await db.batch([db.update(users).set({ name: 'Edith' })]);
      expect(await name()).toBe('Edith');
    });
  });

  test.each(['commit', 'rollback'])('a tx that is handed out counts until its %s', async (end) => {
    const { db, queries, name } = await connect(open('core'));
    let done = null;
    const { tx, ...ends } = await new Promise((onOpen) => {
      const work = (tx) => new Promise((commit, rollback) => onOpen({ tx, commit, rollback }));
      done = queries.watch(db).transaction(work);
    });
    await tx.transaction((savepoint) => savepoint.run(sql`update users set name = 'Grace'`));
    expect([(await tx.select().from(users).get()).name, await name()]).toEqual(['Grace', 'Ada']);
    ends[end]();
    await done.catch(() => {});
    expect(await name()).toBe(end === 'commit' ? 'Grace' : 'Ada');
  });

  test("a write on another connection does not wait for its caller's transaction", async () => {
    const { db, queries, name } = await connect(open('core'));
    const other = queries.watch(onLibsql(':memory:', { cache: queries }));
    queries.watch(db);
    await name();
    const nameForAnotherRequest = AsyncResource.bind(name);
    await other.transaction(async () => {
      await db.update(users).set({ name: 'Grace' });
      expect(await nameForAnotherRequest()).toBe('Grace');
    });
  });

  test('without watch they go after settleTime', async () => {
    const clock = new cortado.ManualClock();
    const { db, name } = await connect(open('core', { clock }));
    await renameSlowly({ db, name });
    expect(await name()).toBe('Ada');
    clock.advance('1s');
    expect(await name()).toBe('Grace');
  });
});
