import { expect, test, vi } from 'vitest';
import {
  CacheListenerError,
  CacheWriterError,
  createCacheManager,
  EventOverflowError,
} from '../../src/manager/index.js';
import { gate, onEvery, overBackings, record, recordingWriter, settle } from './fixture.js';

const fail = () => {
  throw new Error('deaf');
};

overBackings('listeners', (open) => {
  test('get old values only on request, and only what their filter passes', async () => {
    const { cache } = open();
    const [plain, full] = [[], []];
    cache.addListener(onEvery((events) => plain.push(...events), { synchronous: true }));
    const filter = ({ key }) => key === 'a';
    cache.addListener(
      onEvery((events) => full.push(...events), {
        synchronous: true,
        oldValueRequired: true,
        filter,
      }),
    );
    await cache.setAll([
      ['a', 1],
      ['b', 1],
    ]);
    await cache.set('a', 2);
    await cache.delete('a');
    expect(full).toEqual([
      { type: 'created', key: 'a', value: 1, oldValue: undefined },
      { type: 'updated', key: 'a', value: 2, oldValue: 1 },
      { type: 'removed', key: 'a', value: 2, oldValue: 2 },
    ]);
    expect(plain.map(({ oldValue }) => oldValue)).toEqual(Array(4).fill(undefined));
  });

  test('hear of expiry before the next creation of that key', async () => {
    const { cache, clock } = open({ scheduler: false, expireAfterWrite: 10 });
    const events = record(cache);
    await cache.setAll([
      ['a', 1],
      ['b', 1],
    ]);
    clock.advance(10);
    await cache.setAll([
      ['a', 2],
      ['b', 2],
    ]);
    await settle();
    for (const key of ['a', 'b']) {
      const own = events.filter((event) => event.includes(` ${key} `));
      expect(own).toEqual([`created ${key} 1`, `expired ${key} 1`, `created ${key} 2`]);
    }
  });

  test('get the events of a bulk operation as one batch', async () => {
    const { cache } = open({ bulkLoader: (keys) => new Map(keys.map((key) => [key, key])) });
    const batches = [];
    cache.addListener(
      onEvery((events) => batches.push(`${events[0].type} ${events.length}`), {
        synchronous: true,
      }),
    );
    await cache.setAll([
      [1, 1],
      [2, 2],
    ]);
    await cache.loadAll([3, 4, 5]);
    await cache.invokeAll([1, 2, 3], (entry) => entry.set(0));
    await cache.deleteAll();
    expect(batches).toEqual(['created 2', 'created 3', 'updated 3', 'removed 5']);
  });

  test('are added once, and hear nothing after their removal', async () => {
    const { cache } = open();
    const keys = [];
    const listener = { onCreated: ([{ key }]) => keys.push(key) };
    const remove = cache.addListener(listener);
    expect(() => cache.addListener(listener)).toThrow('added already');
    await cache.set('a', 1);
    remove();
    await cache.set('b', 1);
    cache.addListener(listener);
    remove();
    await cache.set('c', 1);
    await cache.close();
    expect(keys).toEqual(['a', 'c']);
  });

  test.each([
    [{}, 'has no handler'],
    [{ onCreate() {}, onUpdated() {} }, 'Did you mean onCreated?'],
    [{ onCreated() {}, maxQueuedEvents: 0 }, 'maxQueuedEvents must be'],
  ])('that are malformed are refused', (listener, message) => {
    expect(() => open().cache.addListener(listener)).toThrow(message);
  });

  test.each([true, false])('keep each key in order (synchronous: %s)', async (synchronous) => {
    const { cache } = open();
    const values = [];
    const handle = async ([{ value }]) => {
      for (let turn = value; turn < 4; turn++) await settle();
      values.push(value);
    };
    cache.addListener(onEvery(handle, { synchronous }));
    await Promise.all([1, 2, 3].map((value) => cache.set('a', value)));
    await cache.close();
    expect(values).toEqual([1, 2, 3]);
  });
});

overBackings('a synchronous listener', (open) => {
  test.each([
    ['a write', (cache) => cache.set('a', 1)],
    ['a load', (cache) => cache.getOrLoad('a', () => 1)],
  ])('that fails rejects %s, after the change and the other listeners', async (_name, operate) => {
    const { cache } = open();
    const heard = [];
    cache.addListener({ synchronous: true, onCreated: fail });
    cache.addListener({
      synchronous: true,
      onCreated: () => settle().then(() => heard.push('other')),
    });
    const error = await operate(cache).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(CacheListenerError);
    expect([error.cause.message, heard, await cache.get('a')]).toEqual(['deaf', ['other'], 1]);
  });

  test('holds up its own operation and no other key', async () => {
    const { cache } = open();
    const { open: release, opened } = gate();
    cache.addListener({ synchronous: true, onCreated: ([{ key }]) => key === 'slow' && opened });
    let isDone = false;
    const slow = cache.set('slow', 1).then(() => (isDone = true));
    await cache.set('other', 1);
    await settle();
    expect(isDone).toBe(false);
    release();
    expect(await slow).toBe(true);
  });

  test('may read and write its own key after an await', async () => {
    const { cache } = open();
    const log = [];
    const handle = async ([{ type, key }]) => {
      await settle();
      const value = await cache.get(key);
      if (value < 3) await cache.set(key, value + 1);
      log.push(`${type} ${value}`);
    };
    cache.addListener(onEvery(handle, { synchronous: true }));
    await cache.set('a', 1);
    expect(log).toEqual(['created 1']);
    await expect.poll(() => log).toEqual(['created 1', 'updated 2', 'updated 3']);
  });

  test('may join a load of its own key that someone else began', async () => {
    const loaded = gate();
    const { cache } = open({ readThrough: true, loader: () => loaded.opened });
    const hearing = gate();
    const read = [];
    const onRemoved = async () => {
      hearing.open();
      await settle();
      const reading = cache.get('a');
      loaded.open(2);
      read.push(await reading);
    };
    await cache.set('a', 1);
    cache.addListener({ synchronous: true, onRemoved, onCreated: () => read.push('created') });
    const deleting = cache.delete('a');
    await hearing.opened;
    await Promise.all([deleting, cache.get('a')]);
    expect(read).toEqual([2, 'created']);
  });

  test('may close the cache', async () => {
    const { cache } = open();
    cache.addListener({ synchronous: true, onCreated: () => cache.close() });
    await cache.set('a', 1);
    expect(cache.isClosed).toBe(true);
  });
});

overBackings('failures without a caller', (open) => {
  test('go to onError', async () => {
    const { cache, clock, errors } = open({ expireAfterWrite: 10 });
    cache.addListener({ onCreated: fail });
    cache.addListener({ onCreated() {}, filter: fail });
    cache.addListener({ synchronous: true, onExpired: fail });
    await cache.set('a', 1);
    clock.advance(10);
    await cache.cleanUp();
    await cache.close();
    expect(errors.splice(0).map(({ message }) => message)).toEqual(['deaf', 'deaf', 'deaf']);
  });

  test('include a listener that fails on the part of a change that the writer took', async () => {
    const onError = vi.fn();
    const { cache } = open({ writer: recordingWriter(), onError });
    cache.addListener({ synchronous: true, onCreated: fail });
    const change = cache.setAll(Object.entries({ bad: 1, good: 2 }));
    await expect(change).rejects.toBeInstanceOf(CacheWriterError);
    expect(onError.mock.calls).toEqual([
      [expect.any(CacheListenerError), { source: 'listener', key: 'good' }],
    ]);
  });

  test('a slow listener loses what is past its bound, and every loss is reported', async () => {
    const { cache, errors } = open();
    const { open: release, opened } = gate();
    const keys = [];
    cache.addListener({
      maxQueuedEvents: 3,
      onCreated: ([{ key }]) => opened.then(() => keys.push(key)),
    });
    for (let key = 0; key < 10; key++) await cache.set(key, key);
    expect(errors).toEqual([expect.any(EventOverflowError)]);
    release();
    await settle();
    await cache.set(10, 10);
    await cache.close();
    expect(keys).toEqual([0, 1, 2, 10]);
    expect(errors.splice(0).map(({ dropped }) => dropped)).toEqual([1, 6]);
  });

  test('a listener that keeps up loses nothing of a large batch', async () => {
    const { cache } = open();
    let count = 0;
    cache.addListener({ maxQueuedEvents: 3, onCreated: (events) => (count += events.length) });
    await cache.setAll(Array.from({ length: 50 }, (_, key) => [key, key]));
    await cache.close();
    expect(count).toBe(50);
  });
});

overBackings('events()', (open) => {
  async function collect(events, into = []) {
    for await (const { type, key } of events) into.push(`${type} ${key}`);
    return into;
  }

  test('starts at the call, and ends with the cache once all is read', async () => {
    const { cache } = open();
    await cache.set('before', 1);
    const events = cache.events({ filter: ({ key }) => key !== 'hidden' });
    await cache.setAll([
      ['a', 1],
      ['hidden', 1],
    ]);
    await cache.delete('a');
    await cache.close();
    expect(await collect(events)).toEqual(['created a', 'removed a']);
  });

  test('ends on abort and on return, even while it waits', async () => {
    const { cache } = open();
    const controller = new AbortController();
    const aborted = collect(cache.events({ signal: controller.signal }));
    const returned = cache.events();
    const waiting = returned.next();
    await settle();
    controller.abort();
    await returned.return();
    await cache.set('a', 1);
    expect([await aborted, (await waiting).done]).toEqual([[], true]);
    expect(await collect(cache.events({ signal: controller.signal }))).toEqual([]);
  });

  test('throws after what it had queued if it falls behind', async () => {
    const { cache, errors } = open();
    const events = cache.events({ maxQueuedEvents: 2 });
    for (const key of 'abcd') await cache.set(key, 1);
    const read = [];
    await expect(collect(events, read)).rejects.toThrow(EventOverflowError);
    expect([read, errors.splice(0).length]).toEqual([['created a', 'created b'], 1]);
  });
});

overBackings('waiting in a circle', (open) => {
  test("is avoided when listeners write to each other's caches", async () => {
    const caches = [open().cache, open().cache];
    for (const [at, cache] of caches.entries()) {
      const onCreated = ([{ key }]) => settle().then(() => caches[1 - at].set(key, 0));
      cache.addListener({ synchronous: true, onCreated, onUpdated() {} });
    }
    await Promise.all(caches.map((cache) => cache.set(1, 1)));
    expect(await Promise.all(caches.map((cache) => cache.get(1)))).toEqual([0, 0]);
  });

  test("is avoided when a processor's read sets off a change to its own key", async () => {
    const { cache } = open({ loader: () => 7 });
    const onCreated = ([{ key }]) => key === 'part' && cache.delete('total');
    cache.addListener({ synchronous: true, onCreated });
    expect(await cache.invoke('total', () => cache.getOrLoad('part'))).toBe(7);
  });

  test("is avoided when a loader's read sets off a read of its own key", async () => {
    const loader = async (key) => (key === 'whole' ? (await cache.get('part')) + 1 : 1);
    const { cache } = open({ readThrough: true, loader });
    cache.addListener({ synchronous: true, onCreated: () => cache.get('whole') });
    expect(await cache.get('whole')).toBe(2);
  });

  test('is avoided when an asynchronous listener closes the manager', async () => {
    const { cache, manager } = open();
    const closed = gate();
    cache.addListener({
      onCreated: () =>
        settle()
          .then(() => manager.close())
          .then(closed.open),
    });
    await cache.set('a', 1);
    await closed.opened;
    expect(cache.isClosed).toBe(true);
  });
});

overBackings('a listener', (open) => {
  test('that is under way when closing begins may still read', async () => {
    const { cache } = open();
    const read = [];
    cache.addListener({
      onCreated: ([{ key }]) => settle().then(async () => read.push(await cache.get(key))),
    });
    await cache.set('a', 1);
    await cache.close();
    expect(read).toEqual([1]);
  });

  test('gets every type of event of one large operation', async () => {
    const { cache } = open();
    await cache.set(4, 0);
    const counts = [];
    cache.addListener(
      onEvery((events) => counts.push(events.length), { maxQueuedEvents: 2, onEvicted: undefined }),
    );
    await cache.setAll([1, 2, 3, 4].map((key) => [key, key]));
    await cache.close();
    expect(counts).toEqual([3, 1]);
  });

  test('with an asynchronous filter fails in words', async () => {
    const { cache } = open();
    cache.addListener({ synchronous: true, filter: async () => fail(), onCreated() {} });
    await expect(cache.set('a', 1)).rejects.toThrow('A filter must not be asynchronous');
  });
});

test('a handler is told whose events it has, and a cache lists its listeners', async () => {
  const sources = [];
  const audit = { synchronous: true, onCreated: (_events, source) => sources.push(source) };
  const config = { default: { listeners: ['audit'] }, books: {}, users: {} };
  const manager = createCacheManager({ config, registry: { audit } });
  const [books, users] = ['books', 'users'].map((name) => manager.getCache(name));
  await books.set(1, 'x');
  await users.set(1, 'x');
  expect(sources).toEqual([{ cacheName: 'books' }, { cacheName: 'users' }]);

  const added = { onRemoved() {} };
  const remove = books.addListener(added);
  books.events();
  expect(books.listeners().map((each) => [audit, added].indexOf(each))).toEqual([0, 1]);
  remove();
  expect(books.listeners()).toEqual([audit]);
  await manager.close();
});
