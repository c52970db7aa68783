// What one node's bad day does to the others.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { StoreUnavailableError } from '../../../src/stores/redis/index.js';
import { FAILURE, fail } from '../../support/fixture.js';
import { gate, record } from '../fixture.js';
import { gatedLoader } from '../kinds.js';
import { eventually, overStores, range } from './nodes.js';

/** Calls back with each answer that a real store gives to `method`, or holds the answers back. */
function watching(store, method, onAnswer) {
  function open(name, owner) {
    const connection = store.open(name, owner);
    const call = connection[method].bind(connection);
    connection[method] = async (...args) => {
      const answer = await call(...args);
      await onAnswer(answer, args);
      return answer;
    };
    return connection;
  }
  return { ...store, open };
}

/** Moves the time by which a node measures its wait for another. */
function skipAhead(milliseconds) {
  const now = performance.now.bind(performance);
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => now() + milliseconds);
  onTestFinished(() => spy.mockRestore());
}

overStores('across nodes', (open) => {
  test.each([
    ['expire', 'k'],
    ['expireByTag', 't'],
  ])('%s leaves every node the fallback, and no fresh value', async (method, argument) => {
    const { node } = open({ staleIfError: '1h', loader: fail, onError() {} });
    const [first, second] = [node(), node()];
    await first.set('k', 'old', { tags: ['t'] });
    expect((await second.getOrLoadEntry('k')).source).toBe('store');
    await first[method](argument);
    await eventually(async () => expect(await second.get('k')).toBeUndefined());
    expect(await second.getOrLoadEntry('k')).toMatchObject({ value: 'old', source: 'stale' });
  });

  test.each(['deleteByTag', 'expireByTag'])(
    'a tag that is named after %s elsewhere obeys it, and no other does',
    async (method) => {
      const { calls, loader } = gatedLoader();
      const { node } = open({ loader });
      const [first, second] = [node(), node()];
      await second[method]('earlier');
      const keys = ['gone', 'earlier', 'other'];
      const loads = keys.map((key) => first.getOrLoad(key));
      await eventually(() => expect(calls).toHaveLength(3));
      await second[method]('gone');
      for (const { key, context, resolve } of calls)
        resolve(context.setOptions({ tags: [key] }) ?? 1);
      await Promise.all(loads);
      expect([...(await second.getAll(keys)).keys()]).toEqual(['earlier', 'other']);
    },
  );

  test("a refresh on any node replaces the loader's options, and keeps the caller's", async () => {
    let version = 0;
    const loader = (_key, { setOptions }) => {
      setOptions({ ttl: version === 0 ? 5 : undefined, tags: [`v${++version}`, 'mine', 'always'] });
      return version;
    };
    const { node } = open({ loader });
    await node().getOrLoad('k', { ttl: 100, tags: ['mine'] });
    for (const _ of range(3)) await node().refresh('k');
    const last = node();
    expect(await last.getEntry('k')).toMatchObject({
      expiresAfter: 100,
      tags: ['mine', 'v4', 'always'],
    });
    expect([await last.deleteByTag('v3'), await last.deleteByTag('v4')]).toEqual([0, 1]);
  });

  test("a change elsewhere ends a key's pause", async () => {
    const { node } = open({ retryAfter: '1h' });
    const [first, second] = [node(), node()];
    await second.set('k', 'old');
    await expect(first.getOrLoad('k', fail, { maxAge: 0 })).rejects.toBe(FAILURE);
    await second.delete('k');
    await eventually(async () => expect(await first.getOrLoad('k', () => 'new')).toBe('new'));
  });

  test('a soft timeout counts the wait for the store', async () => {
    const slow = gate();
    const { node, store, clock } = open({ expireAfterAccess: 1_000, staleIfError: '1h' });
    const cache = node({ store: watching(store(), 'read', () => slow.opened), softTimeout: 200 });
    await cache.set('k', 'old');
    clock.advance(1_000);
    const { calls, loader } = gatedLoader();
    const entry = cache.getOrLoadEntry('k', loader);
    clock.advance(200);
    await eventually(() => expect(cache.stats().missCount).toBe(1));
    clock.advance(100);
    expect(await entry).toMatchObject({ value: 'old', source: 'stale' });
    slow.open();
    await eventually(() => calls[0].resolve('new'));
    await eventually(async () => expect(await cache.get('k')).toBe('new'));
  });

  describe.each([
    ['a predicate', (value) => typeof value.name === 'object'],
    ['an asynchronous check', async (value) => value.name.first.length > 0],
  ])('a record that fails valueType, %s,', (_name, valueType) => {
    const fresh = { name: { first: 'Ada' } };
    async function deploy(options = {}) {
      const { node, clock } = open({ staleIfError: '1h' });
      await node().set('k', { name: 'Ada' }, { tags: ['t'] });
      return { cache: node({ valueType, ...options }), clock };
    }

    test('is a miss, and no fallback', async () => {
      const { cache } = await deploy();
      expect([await cache.get('k'), await cache.has('k')]).toEqual([undefined, false]);
      for await (const pair of cache) expect.unreachable(`${pair}`);
      await expect(cache.getOrLoad('k', fail, { softTimeout: 0 })).rejects.toBe(FAILURE);
    });

    test.each([
      ['a load', (cache) => cache.getOrLoad('k', (_key, { oldValue }) => oldValue ?? fresh)],
      ['setIfAbsent', (cache) => cache.setIfAbsent('k', fresh)],
      ['set', (cache) => cache.set('k', fresh)],
    ])('is replaced by %s, unseen by callbacks', async (_how, replace) => {
      const onRemoval = vi.fn();
      const { cache } = await deploy({ onRemoval, maximumSize: 0 });
      await replace(cache);
      expect(await cache.get('k')).toEqual(fresh);
      expect(onRemoval).not.toHaveBeenCalled();
    });

    test('is deleted by its tag, unseen by listeners', async () => {
      const { cache } = await deploy();
      const events = record(cache);
      expect([await cache.deleteByTag('t'), events]).toEqual([0, []]);
    });
  });

  test('deleting by tag asks for values only for those who would see them', async () => {
    const asked = [];
    const { node, store } = open();
    const cache = node({
      store: watching(store(), 'deleteByTag', (_, args) => asked.push(args[2])),
    });
    await cache.set('k', 1, { tags: ['t'] });
    expect(await cache.deleteByTag('t')).toBe(1);
    record(cache);
    await cache.deleteByTag('t');
    expect(asked).toEqual([{ values: false }, { values: true }]);
  });

  test.each(['deleteByTag', 'deleteAll'])('%s hands large values on in batches', async (method) => {
    const cache = open().node({ maximumSize: 0 });
    const page = 'x'.repeat(2 ** 18);
    await cache.setAll(
      range(80).map((key) => [key, page]),
      { tags: ['t'] },
    );
    const sizes = [];
    cache.addListener({ synchronous: true, onRemoved: (events) => sizes.push(events.length) });
    expect(await (method === 'deleteAll' ? cache.deleteAll() : cache.deleteByTag('t'))).toBe(80);
    expect([sizes.length > 1, sizes.reduce((sum, size) => sum + size)]).toEqual([true, 80]);
  });

  test('deleting by tag lets a slow listener catch up', async () => {
    const { node, store } = open();
    const plain = store();
    const listening = gate();
    const pauses = [];
    function openNoting(...args) {
      const connection = plain.open(...args);
      const deleteByTag = connection.deleteByTag.bind(connection);
      connection.deleteByTag = (tag, onDeleted, options) =>
        deleteByTag(tag, (records) => pauses[pauses.push(onDeleted(records)) - 1], options);
      return connection;
    }
    const cache = node({ maximumSize: 0, store: { ...plain, open: openNoting } });
    await cache.setAll(
      range(80).map((key) => [key, 'x'.repeat(2 ** 18)]),
      { tags: ['t'] },
    );
    cache.addListener({ onRemoved: () => listening.opened });
    const deletion = cache.deleteByTag('t');
    await eventually(() => expect(pauses.some((pause) => pause instanceof Promise)).toBe(true));
    listening.open();
    expect(await deletion).toBe(80);
  });

  test('a store that cannot expire records deletes them', async () => {
    const { node, store } = open({ staleIfError: '1h' });
    const plain = store();
    const without = { expire: undefined, expireByTag: undefined };
    const cache = node({
      store: { ...plain, open: (...args) => Object.assign(plain.open(...args), without) },
    });
    await cache.setAll(
      [
        ['a', 1],
        ['b', 2],
      ],
      { tags: ['t'] },
    );
    expect([await cache.expire('a'), await cache.expireByTag('t')]).toEqual([true, 1]);
    expect((await node().getAll(['a', 'b'])).size).toBe(0);
  });
});

overStores(
  'a wait for another node',
  (open) => {
    /** Nodes that each wait for the lease that the first one holds. */
    async function behindOne(count, start, options = {}) {
      const { node, store } = open(options);
      const waiting = new Set();
      const results = [start(node())];
      await eventually(() => expect(start.calls).toHaveLength(1));
      for (const at of range(count)) {
        const note = ({ status }) => status === 'held' && waiting.add(at);
        results.push(start(node({ store: watching(store(), 'lease', note) })));
      }
      await eventually(() => expect(waiting.size).toBe(count));
      return { results, node };
    }

    function loading() {
      const { calls, loader } = gatedLoader();
      return Object.assign((cache) => cache.getOrLoadEntry('k', loader).catch(String), { calls });
    }

    test.each(['reject', 'resolve'])('ends for all when a load %ss with nothing', async (end) => {
      const start = loading();
      const { results, node } = await behindOne(4, start);
      start.calls[0][end](undefined);
      await eventually(() => expect(start.calls).toHaveLength(5));
      // Whichever of them is first may store.
      for (const { resolve } of start.calls.toReversed()) resolve('found');
      await Promise.all(results);
      expect(await node().get('k')).toBe('found');
    });

    test("ends with the other's value, which counts as from the store", async () => {
      const start = loading();
      const { results } = await behindOne(1, start);
      start.calls[0].resolve('theirs');
      expect(await results[1]).toEqual({ value: 'theirs', age: 0, source: 'store' });
    });

    test('ends after 10 s if the load never does, and its own value is stored', async () => {
      const start = loading();
      const { results, node } = await behindOne(1, start);
      skipAhead(10_000);
      await eventually(() => start.calls[1].resolve('mine'));
      expect((await results[1]).value).toBe('mine');
      start.calls[0].resolve('late');
      await results[0];
      expect(await node().get('k')).toBe('mine');
    });

    test('ends after 10 s with an error if its writer never does', async () => {
      const { calls, loader } = gatedLoader();
      const start = Object.assign((cache) => cache.set('k', 1).catch((error) => error), { calls });
      const { results } = await behindOne(1, start, { writer: { write: loader, delete: loader } });
      skipAhead(10_000);
      expect(await results[1]).toBeInstanceOf(StoreUnavailableError);
      expect(calls).toHaveLength(1);
      calls[0].resolve();
    });
  },
  ['Redis'],
);
