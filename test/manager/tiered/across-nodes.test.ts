import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { redisStore } from '../../../src/stores/redis/index.js';
import { CLIENTS } from '../../stores/clients.js';
import { startProxy } from '../../stores/proxy.js';
import { hasRedis, startRedis } from '../../stores/redis-servers.js';
import { PATIENT } from '../../stores/redis-site.js';
import { gate, record, settle } from '../fixture.js';
import { eventually, overStores, range, startNode } from './nodes.js';

const CHANGES = Object.entries({
  set: (cache) => cache.set('a', 'new').then(() => 'new'),
  delete: (cache) => cache.delete('a').then(() => undefined),
  deleteByTag: (cache) => cache.deleteByTag('t').then(() => undefined),
  clear: (cache) => cache.clear(),
});

/** A real store whose next answer to `method` can be held back, as by a slow network. */
function delayable(store, method) {
  let next: Record<'answered' | 'released', ReturnType<typeof gate>> | undefined;
  function open(name, owner) {
    const connection = store.open(name, owner);
    const call = connection[method].bind(connection);
    connection[method] = async (...args) => {
      const delay = next;
      next = undefined;
      const answer = await call(...args);
      delay?.answered.open();
      await delay?.released.opened;
      return answer;
    };
    return connection;
  }
  function delayNext() {
    next = { answered: gate(), released: gate() };
    return { answered: next.answered.opened, release: next.released.open };
  }
  return { store: { ...store, open }, delayNext };
}

const increment = (cache) =>
  cache.invoke('n', async (entry) => {
    const next = (entry.value ?? 0) + 1;
    await settle();
    entry.set(next);
    return next;
  });

const four = (node) => range(4).map(() => node());

const ascending = (numbers) => numbers.toSorted((left, right) => left - right);

overStores('two nodes', (open) => {
  test.each(CHANGES)(
    '%s drops the copy on the other, whose listeners hear nothing',
    async (_, change) => {
      const { node } = open();
      const [one, other] = [node(), node()];
      await other.set('a', 'old', { tags: ['t'] });
      const events = record(other);
      const expected = await change(one);
      await eventually(async () => expect(await other.get('a')).toBe(expected));
      expect(events).toEqual([]);
    },
  );

  for (const [method, call] of [
    ['read', (cache) => cache.get('a')],
    ['commit', (cache) => cache.set('a', 'old', { tags: ['t'] })],
  ]) {
    test.each(CHANGES)(`a slow ${method} cannot put back what %s took away`, async (_, change) => {
      const { node, store } = open();
      const slow = delayable(store(), method);
      const [one, other] = [node(), node({ store: slow.store })];
      const heard = () => other.storeStatus().invalidationCount;
      await other.has('a');
      await one.set('a', 'old', { tags: ['t'] });
      await eventually(() => expect(heard()).toBe(1));
      const { answered, release } = slow.delayNext();
      const racing = call(other);
      await answered;
      const expected = await change(one);
      await eventually(() => expect(heard()).toBeGreaterThan(1));
      release();
      await racing;
      expect(await other.get('a')).toBe(expected);
    });
  }

  test.each(CHANGES)("a slow read cannot undo its own node's %s", async (_, change) => {
    const { node, store } = open();
    await node().set('a', 'old', { tags: ['t'] });
    const slow = delayable(store(), 'read');
    const cache = node({ store: slow.store });
    const { answered, release } = slow.delayNext();
    const racing = cache.get('a');
    await answered;
    const expected = await change(cache);
    release();
    expect([await racing, await cache.get('a')]).toEqual(['old', expected]);
  });

  for (const where of ['the same node', 'the other']) {
    test.each(CHANGES)(`%s on ${where} takes away a load's right to store`, async (_, change) => {
      const { node } = open();
      const cache = node();
      const [started, loaded] = [gate(), gate()];
      const loader = () => started.open() ?? loaded.opened;
      const loading = cache.getOrLoad('a', { loader, tags: ['t'] });
      await started.opened;
      const expected = await change(where === 'the other' ? node() : cache);
      loaded.open('old');
      expect([await loading, await cache.get('a')]).toEqual(['old', expected]);
    });
  }

  test('after a deletion elsewhere, a later caller does not join the earlier load', async () => {
    const { node } = open();
    const [one, other] = [node(), node()];
    const [started, loaded] = [gate(), gate()];
    const loading = one.getOrLoad('a', () => started.open() ?? loaded.opened);
    await started.opened;
    await other.deleteAll(['a']);
    await eventually(() => expect(one.storeStatus().invalidationCount).toBeGreaterThan(0));
    expect(await one.getOrLoad('a', () => 'new')).toBe('new');
    loaded.open('old');
    expect([await loading, await one.get('a')]).toEqual(['old', 'new']);
  });

  test('processors and conditional changes are atomic', async () => {
    const nodes = four(open().node);
    const results = await Promise.all(range(60).map((at) => increment(nodes[at % 4])));
    expect(ascending(results)).toEqual(range(60).map((at) => at + 1));
    const winners = async (attempt) => (await Promise.all(nodes.map(attempt))).filter(Boolean);
    expect(await winners((cache, at) => cache.setIfAbsent('a', at))).toHaveLength(1);
    expect(await winners((cache) => cache.compareAndSet('n', 60, 0))).toHaveLength(1);
    expect(await winners((cache) => cache.deleteIfEquals('n', 0))).toHaveLength(1);
    expect(nodes.reduce((sum, cache) => sum + cache.stats().putCount, 0)).toBe(62);
  });

  test("a processor's load does not store after a deletion elsewhere", async () => {
    const { node } = open({ readThrough: true, loader: () => 'old' });
    const [one, other] = [node(), node()];
    expect(await one.invoke('a', (entry) => other.delete('a').then(() => entry.value))).toBe('old');
    expect(await one.has('a')).toBe(false);
  });
});

overStores(
  'two nodes',
  (open) => {
    test.each(CHANGES)(
      'a load that follows a %s stores, though it hears late',
      async (_, change) => {
        const { node } = open();
        const [one, other] = [node(), node({ maximumSize: 0 })];
        await other.has('a');
        // Memory is then trusted, and the log left unread, for as long as the test likes.
        const now = vi.spyOn(performance, 'now').mockReturnValue(performance.now());
        onTestFinished(() => now.mockRestore());
        await other.has('a');
        await change(one);
        const loader = () => {
          now.mockReturnValue(performance.now() + 1_000);
          other.storeStatus();
          return 'loaded';
        };
        await other.getOrLoad('a', { loader, tags: ['t'], maxAge: 0 });
        expect(await other.get('a')).toBe('loaded');
      },
    );
  },
  ['disk'],
);

describe.skipIf(!hasRedis)('with notices from Redis that come late', () => {
  async function setUp() {
    const server = await startRedis();
    onTestFinished(server.stop);
    const proxy = await startProxy(server.port);
    const { client, close } = await CLIENTS.ioredis.connect(proxy.port);
    onTestFinished(close);
    const [one, other] = range(2).map(() =>
      startNode({ store: redisStore({ client, ...PATIENT }) }),
    );
    await Promise.all([one.has('a'), other.has('a')]);
    proxy.onReply = ({ isSubscriber }) => (isSubscriber ? 'hold' : 'pass');
    async function deliver() {
      proxy.release();
      await other.set('mark', 1);
      await one.delete('mark');
      await eventually(async () => expect(await other.has('mark')).toBe(false));
    }
    const [started, loaded] = [gate(), gate()];
    const loader = () => started.open() ?? loaded.opened;
    const load = () => other.getOrLoad('a', { loader, tags: ['t'], maxAge: 0 });
    return { one, other, deliver, load, started, loaded };
  }

  test.each(CHANGES)('a load that follows a %s stores', async (_, change) => {
    const { one, other, deliver, load, started, loaded } = await setUp();
    await change(one);
    const loading = load();
    await started.opened;
    await deliver();
    loaded.open('loaded');
    expect([await loading, await other.get('a')]).toEqual(['loaded', 'loaded']);
  });

  test.each(CHANGES)('a load that precedes a %s is not joined', async (_, change) => {
    const { one, other, deliver, load, started, loaded } = await setUp();
    const loading = load();
    await started.opened;
    const expected = (await change(one)) ?? 'later';
    await deliver();
    expect(await other.getOrLoad('a', () => 'later')).toBe(expected);
    loaded.open('old');
    expect([await loading, await other.get('a')]).toEqual(['old', expected]);
  });
});

overStores(
  'four nodes',
  (open) => {
    test('load a cold key once, and refresh it once', async () => {
      let calls = 0;
      const loader = () => settle().then(() => ++calls);
      const { node, clock } = open({ loader, refreshAfterWrite: 10 });
      const nodes = four(node);
      const read = () => Promise.all(nodes.map((cache) => cache.getOrLoad('a')));
      expect(await read()).toEqual([1, 1, 1, 1]);
      clock.advance(10);
      await eventually(async () => expect(await read()).toEqual([2, 2, 2, 2]));
      expect(calls).toBe(2);
    });

    test('load each key of overlapping bulk loads once', async () => {
      const loaded = [];
      const bulkLoader = async (keys) => {
        loaded.push(...keys);
        await settle();
        return new Map(keys.map((key) => [key, key]));
      };
      const keysOf = (at) => range(20).map((key) => key + 10 * at);
      const nodes = four(open({ bulkLoader }).node);
      const results = await Promise.all(nodes.map((cache, at) => cache.getOrLoadAll(keysOf(at))));
      expect(results.map((each) => [...each.values()])).toEqual(range(4).map(keysOf));
      expect(ascending(loaded)).toEqual(range(50));
    });

    test.each([
      ['fails', (_cache, loaded) => loaded.open(Promise.reject(new Error('down')))],
      ['closes', (cache) => cache.close()],
    ])('take over a load whose node %s', async (_name, end) => {
      const [holder, waiter] = four(open().node);
      const [started, loaded] = [gate(), gate()];
      const first = holder
        .getOrLoad('a', () => started.open() ?? loaded.opened)
        .catch(() => 'lost');
      await started.opened;
      const second = waiter.getOrLoad('a', () => 'mine');
      await waiter.has('a');
      await end(holder, loaded);
      expect([await first, await second]).toEqual(['lost', 'mine']);
    });

    test("wait for another's load no longer than loadTimeout", async () => {
      const { node, clock } = open();
      const started = gate();
      node()
        .getOrLoad('a', () => started.open() ?? gate().opened)
        .catch(() => {});
      await started.opened;
      const [loader, failed] = [vi.fn(), vi.fn()];
      node({ loadTimeout: 10, loader }).getOrLoad('a').catch(failed);
      await eventually(() => clock.advance(10) ?? expect(failed).toHaveBeenCalled());
      expect([failed.mock.calls[0][0].name, loader.mock.calls]).toEqual(['LoadTimeoutError', []]);
    });

    test('tell the writer of each change once, in the order of the store', async () => {
      const written = [];
      const write = (key, value) => settle().then(() => written.push([key, value]));
      const nodes = four(open({ writer: { write, delete() {} } }).node);
      await Promise.all(range(20).map((at) => increment(nodes[at % 4])));
      expect(written.splice(0)).toEqual(range(20).map((at) => ['n', at + 1]));

      const keysOf = (at) => (at % 2 ? range(5) : range(5).reverse());
      await Promise.all(nodes.map((cache, at) => cache.setAll(keysOf(at).map((key) => [key, at]))));
      await eventually(async () =>
        expect(await nodes[0].getAll(range(5))).toEqual(new Map(written)),
      );
    });
  },
  ['Redis', 'Redis Cluster'],
);

overStores(
  'refresh',
  (open) => {
    test("does not join a load from before another process's change", async () => {
      const { node } = open();
      const slow = gate();
      const loader = vi.fn(() => 'after').mockReturnValueOnce(slow.opened.then(() => 'before'));
      const [here, there] = [node({ loader }), node()];
      const early = here.refresh('a');
      await eventually(() => expect(loader).toHaveBeenCalled());
      await there.delete('a');
      // Past the 10 ms that a disk is allowed.
      await sleep(20);
      const late = here.refresh('a');
      slow.open();
      expect([await early, await late]).toEqual(['before', 'after']);
    });
  },
  ['disk'],
);
