// On workerd a request's timers, I/O and promises end with it, while a cache outlives them all.
import { get, type ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { useApp } from './support/app.js';
import { isSkipped } from './support/binaries.js';
import { serve } from './support/server.js';
import { COMPATIBILITIES, startWorkerd } from './support/workerd.js';

const app = useApp();
const until = <T>(condition: () => T) => vi.waitUntil(condition, { interval: 5, timeout: 60_000 });

describe.skipIf(isSkipped('workerd')).each(COMPATIBILITIES)('workerd $name', (compatibility) => {
  /** The origin answers only when told to. These are the requests it has had, by key. */
  const held = new Map<string, ServerResponse[]>();
  /** Keys for which it now answers at once. */
  const released = new Set<string>();
  let origin: Awaited<ReturnType<typeof serve>>;
  let worker: Awaited<ReturnType<typeof startWorkerd>>;
  let serial = 0;
  let key: string;

  beforeAll(async () => {
    origin = await serve(({ url = '' }, response) => {
      const name = url.replace('/held/', '');
      held.set(name, [...(held.get(name) ?? []), response]);
      response.setHeader('cache-control', 'max-age=3600');
      if (released.has(name)) response.end('again');
    });
    worker = await startWorkerd(app, 'requests-worker.js', compatibility, origin.address);
  });
  afterAll(async () => {
    await worker?.stop();
    origin.stop();
  });
  beforeEach(() => {
    key = `key${++serial}`;
  });

  const ask = async (path: string) => (await fetch(`${worker.url}/${path}`)).json();
  const loadOf = async (name: string, nth = 0) => await until(() => held.get(name)?.[nth]);

  /** Sends a request, and returns once the worker has made its call to the cache. */
  async function begin(path: string) {
    const id = ++serial;
    const request = get(`${worker.url}/${path}?${id}`, { agent: false }).on('error', () => {});
    const answer = new Promise((resolve) => {
      request.on('response', (response) => resolve(json(response).catch(String)));
    });
    await until(() => ask(`begun?${id}`));
    // workerd takes no notice of a client that closes its side politely.
    return { answer, disconnect: () => void request.socket?.resetAndDestroy() };
  }

  /** Disconnects, and returns once workerd has dropped the request's fetch. */
  async function cancel(request: { disconnect(): void }, load: ServerResponse) {
    request.disconnect();
    await until(() => load.destroyed);
  }

  /** Has the origin answer every request for a key, present and future. */
  function release(name: string) {
    released.add(name);
    for (const response of held.get(name) ?? []) response.end('again');
  }

  describe('at module scope', () => {
    test.each(['lasting', 'loaded'])('a cache takes a %s entry', async (name) => {
      expect(await ask(`get/seeded/${name}`)).toBe('seed');
    });

    test('the clock reads 0, so a lifetime is over by the first request', async () => {
      expect(await ask('get/seeded/expiring')).toBe(null);
    });
  });

  describe.each([
    'load/plain',
    'loadAll/plain',
    'loadWithSignal/plain',
    'refresh/plain',
    'load/deadline',
    'load/stale',
    'load/bulk',
    'load/single',
    'load/managed',
    'load/memoized',
  ])('%s', (call) => {
    test('is shared by two requests', async () => {
      const requests = [await begin(`${call}/${key}`), await begin(`${call}/${key}`)];
      (await loadOf(key)).end('first');
      for (const { answer } of requests) expect(await answer).toBe('first');
      expect(held.get(key)).toHaveLength(1);
    });

    test('starts again for those who wait on a cancelled request', async () => {
      const first = await begin(`${call}/${key}`);
      const [second, third] = [await begin(`${call}/${key}`), await begin(`${call}/${key}`)];
      await cancel(first, await loadOf(key));
      release(key);
      expect(await second.answer).toBe('again');
      expect(await third.answer).toBe('again');
    });

    test('starts again for a request that comes after the cancelled one', async () => {
      await cancel(await begin(`${call}/${key}`), await loadOf(key));
      release(key);
      expect(await ask(`${call}/${key}`)).toBe('again');
    });
  });

  test("a loader's own failure reaches every request, and is not retried", async () => {
    const requests = [await begin(`load/plain/${key}`), await begin(`load/plain/${key}`)];
    (await loadOf(key)).writeHead(500).end();
    for (const { answer } of requests) {
      expect(await answer).toEqual({ error: 'The origin failed.' });
    }
  });

  test('with waitUntil, the load of a cancelled request goes on', async () => {
    const first = await begin(`load/kept/${key}`);
    const second = await begin(`load/kept/${key}`);
    const load = await loadOf(key);
    first.disconnect();
    // Nothing shows that the first is cancelled, except that a later disconnection has taken effect.
    await cancel(await begin(`load/plain/${key}-later`), await loadOf(`${key}-later`));
    expect(load.destroyed).toBe(false);
    load.end('first');
    expect(await second.answer).toBe('first');
  });

  test('loadTimeout ends a load that hangs', async () => {
    expect(await ask(`load/hasty/${key}`)).toEqual({ error: 'CORTADO_LOAD_TIMEOUT' });
  });

  describe('under maxConcurrentLoads', () => {
    test('requests take turns', async () => {
      const names = ['a', 'b', 'c'].map((name) => key + name);
      const requests = [];
      for (const name of names) requests.push(await begin(`load/single/${name}`));
      for (const [at, name] of names.entries()) {
        expect(names.slice(at + 1).filter((later) => held.has(later))).toEqual([]);
        release(name);
        expect(await requests[at].answer).toBe('again');
      }
    });

    test('cancelled requests give up their turns, running or queued', async () => {
      const running = await begin(`load/single/${key}a`);
      const queued = await begin(`load/single/${key}b`);
      const last = await begin(`load/single/${key}c`);
      queued.disconnect();
      await cancel(running, await loadOf(`${key}a`));
      release(`${key}c`);
      expect(await last.answer).toBe('again');
    });
  });

  describe('a background refresh', () => {
    test('outlives its request with waitUntil', async () => {
      await ask(`set/keptRefreshing/${key}`);
      await until(async () => (await ask(`get/keptRefreshing/${key}`)) && held.has(key));
      (await loadOf(key)).end('new');
      await until(async () => (await ask(`get/keptRefreshing/${key}`)) === 'new');
    });

    test('that ended with its request is started again by later reads', async () => {
      await ask(`set/refreshing/${key}`);
      await sleep(10);
      await cancel(await begin(`getAndStay/refreshing/${key}`), await loadOf(key));
      await until(async () => (await begin(`getAndStay/refreshing/${key}`)) && held.get(key)?.[1]);
      (await loadOf(key, 1)).end('new');
      await until(async () => (await ask(`get/refreshing/${key}`)) === 'new');
    });
  });

  describe('once the request that set a timer has ended', () => {
    test.each(['expiring', 'coarse'])('the %s cache serves nothing expired', async (cache) => {
      await ask(`set/${cache}/${key}`);
      await sleep(300);
      expect(await ask(`get/${cache}/${key}`)).toBe(null);
    });

    test('a later write sets the expiry timer again', async () => {
      await ask(`set/expiring/${key}-lost`);
      // Long enough for the timer to count as lost.
      await sleep(1500);
      expect(await ask(`outliveEntry/expiring/${key}`)).toBe(true);
    });
  });

  describe('cachedFetch', () => {
    test('shares a miss between two requests', async () => {
      const requests = [await begin(`fetch/-/${key}`), await begin(`fetch/-/${key}`)];
      (await loadOf(key)).end('first');
      for (const { answer } of requests) expect(await answer).toBe('first');
    });

    test('goes to the origin for a request that waits on a cancelled one', async () => {
      const first = await begin(`fetch/-/${key}`);
      const second = await begin(`fetch/-/${key}`);
      await cancel(first, await loadOf(key));
      release(key);
      expect(await second.answer).toBe('again');
    });
  });
});
