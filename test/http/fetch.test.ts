// cachedFetch as a client, around the real `fetch`.
import { Readable } from 'node:stream';
import { runInNewContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import express from 'express';
import nodeFetch from 'node-fetch';
import * as undici from 'undici';
import { expect, onTestFinished, test, vi } from 'vitest';
import { cachedFetch } from '../../src/http/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { collectGarbage } from '../support/host.js';
import { listen } from './support/loopback.js';
import { BASE, counting, FRESH, gate, inProcess, respond, spout, until } from './support/site.js';

const statusOf = (response) => response.headers.get('cache-status');

test('a compressed response replays as fetch gave it', async () => {
  const bytes = gzipSync('hello '.repeat(100));
  const headers = { ...FRESH, 'content-encoding': 'gzip', 'content-length': bytes.length };
  const { base } = await listen((_request, response) =>
    response.writeHead(200, headers).end(bytes),
  );
  const get = cachedFetch(fetch);
  await (await get(base)).text();
  const hit = await get(`${base}/#top`, { headers: { range: 'bytes=0-1' } });
  expect(statusOf(hit)).toContain('hit');
  expect([hit.url, hit.status, await hit.text()]).toEqual([`${base}/`, 200, 'hello '.repeat(100)]);
});

test('Express answers its revalidation with a 304', async () => {
  const { base } = await listen(express().use((_request, response) => response.json([1])));
  const get = cachedFetch(fetch, { mode: 'private' });
  await (await get(base)).text();
  const second = await get(base);
  expect(statusOf(second)).toContain('fwd-status=304');
  expect(await second.json()).toEqual([1]);
});

test('redirects behave as without the cache', async () => {
  const { base } = await listen(({ url }, response) =>
    response.writeHead(url === '/old' ? 301 : 200, { ...FRESH, location: '/new' }).end(url),
  );
  const get = cachedFetch(fetch);
  for (let round = 0; round < 2; round++) {
    expect((await get(`${base}/old`, { redirect: 'manual' })).status).toBe(301);
    const { status, url, redirected } = await get(`${base}/old`);
    expect([status, url, redirected]).toEqual([200, `${base}/new`, true]);
  }
});

test('a request body reaches the server', async () => {
  const { base } = await listen((request, response) => request.pipe(response));
  const response = await cachedFetch(fetch)(base, { method: 'POST', body: 'echo' });
  expect(await response.text()).toBe('echo');
});

test('integrity is checked, whatever is stored', async () => {
  const { base } = await listen((_request, response) => response.writeHead(200, FRESH).end('a'));
  const get = cachedFetch(fetch);
  await (await get(base)).text();
  await expect(get(base, { integrity: `sha256-${'A'.repeat(43)}=` })).rejects.toThrow(TypeError);
});

test('other schemes pass through', async () => {
  const response = await cachedFetch(fetch, { ttl: '1m' })('data:,hello');
  expect([await response.text(), statusOf(response)]).toEqual(['hello', null]);
});

test.each([
  ['no-store', 0, ['v2', 'v1']],
  ['reload', 0, ['v2', 'v2']],
  ['force-cache', 90_000, ['v1', 'v2']],
])('the cache mode %s is obeyed', async (cache, delay, texts) => {
  const { get, clock } = inProcess(counting());
  await get();
  clock.advance(delay);
  expect([(await get('/', {}, { cache })).text, (await get()).text]).toEqual(texts);
});

test('a response is stored though its caller never reads it', async () => {
  const { cache, get } = inProcess(counting());
  await cache(BASE);
  expect((await get()).text).toBe('v1');
});

test('a reader that changes its bytes changes nobody else’s', async () => {
  const { cache, get } = inProcess(counting());
  for (let reads = 0; reads < 2; reads++) {
    for await (const chunk of (await cache(BASE)).body) chunk.fill(0);
  }
  expect((await get()).text).toBe('v1');
});

test('an endless body is read no further than maxBodyBytes ahead of its caller', async () => {
  let produced = 0;
  const pull = (controller) => {
    produced += 100;
    controller.enqueue(new Uint8Array(100));
  };
  const { cache } = inProcess(() => respond(new ReadableStream({ pull })), { maxBodyBytes: 1000 });
  await cache(BASE);
  await new Promise(setImmediate);
  expect(produced).toBeLessThanOrEqual(1200);
});

test('an abort rejects its own caller alone', async () => {
  const origin = gate();
  const { get, seen } = inProcess(async ({ signal }, call) => {
    await origin.opened;
    signal.throwIfAborted();
    return respond(`v${call}`);
  });
  const [leader, waiter] = [new AbortController(), new AbortController()];
  const pending = [leader, waiter, {}].map(({ signal }) => get('/', {}, { signal }));
  await until(() => seen.length === 1);
  waiter.abort('waiter');
  await expect(pending[1]).rejects.toBe('waiter');
  leader.abort('leader');
  origin.open();
  await expect(pending[0]).rejects.toBe('leader');
  expect((await pending[2]).text).toBe('v2');
  await expect(get('/', {}, { signal: waiter.signal })).rejects.toBe('waiter');
});

test('a body that ends because of an abort is not stored', async () => {
  const source = spout();
  const { cache, get } = inProcess((_, call) => respond(call > 1 ? 'whole' : source.body));
  const caller = new AbortController();
  const response = await cache(BASE, { signal: caller.signal });
  source.write('wh');
  caller.abort();
  source.close();
  await response.text();
  expect((await get()).text).toBe('whole');
});

test("a refresh does not inherit its caller's signal", async () => {
  const caller = new AbortController();
  const { get, clock, settled } = inProcess(({ signal }, call) => {
    if (call > 1) caller.abort();
    signal.throwIfAborted();
    return respond(`v${call}`, { 'cache-control': 'max-age=1, stale-while-revalidate=9' });
  });
  await get();
  clock.advance('1s');
  await get('/', {}, { signal: caller.signal });
  await settled();
  expect((await get()).text).toBe('v2');
});

test('a response that is dropped unread frees its connection, as that of fetch does', async () => {
  let isClosed = false;
  const { base } = await listen((_request, response) =>
    response
      .on('close', () => {
        isClosed = true;
      })
      .write('a'),
  );
  await cachedFetch(fetch)(base).then(() => {});
  await until(async () => {
    await collectGarbage();
    return isClosed;
  });
});

test('so does one that is dropped after it has outgrown maxBodyBytes, but not while its body is held', async () => {
  const sent = [];
  const { base } = await listen((_request, response) => {
    sent.push(response);
    response.writeHead(200, FRESH).write('long');
  });
  const get = cachedFetch(fetch, { maxBodyBytes: 2 });
  const { body } = await get(`${base}/held`);
  await get(`${base}/dropped`).then(() => {});
  await until(async () => {
    await collectGarbage();
    return sent[1].closed;
  });
  sent[0].end('er');
  expect(await new Response(body).text()).toBe('longer');
});

test.each([undici.fetch, nodeFetch])(
  "a wrapper of another implementation's fetch is called once for a URL",
  async (wrapped) => {
    const { base } = await listen(({ url }, response) => response.writeHead(200, FRESH).end(url));
    const counted = vi.fn(wrapped);
    const get = cachedFetch(counted);
    for (let turn = 0; turn < 2; turn++) expect(await (await get(`${base}/a`)).text()).toBe('/a');
    expect(counted).toHaveBeenCalledOnce();
  },
);

test("a wrapper may put its own errors around another implementation's", async () => {
  const { base } = await listen(({ headers }, response) => response.end(headers['x-a']));
  const get = cachedFetch((...args) =>
    undici
      .fetch(...args)
      .catch((cause) => Promise.reject(new Error('The API is down.', { cause }))),
  );
  expect(await (await get(base, { headers: { 'x-a': '1' } })).text()).toBe('1');
});

test("node-fetch's bound on a body holds for a miss and a hit", async () => {
  const { base } = await listen((_request, response) => response.writeHead(200, FRESH).end('long'));
  const get = cachedFetch(nodeFetch);
  for (const size of [2, 0, 2]) {
    const outcome = await (await get(base, { size })).text().catch((error) => error.type);
    expect(outcome).toBe(size ? 'max-size' : 'long');
  }
});

test.each([{}, FRESH])(
  'an abort reaches the server after a collection, with %j',
  async (headers) => {
    const closed = gate();
    const { base } = await listen((_request, response) =>
      response.on('close', closed.open).writeHead(200, headers).write('a'),
    );
    const caller = new AbortController();
    const reading = (
      await cachedFetch(fetch, { ignoreQuery: ['a'] })(`${base}?a`, { signal: caller.signal })
    ).text();
    await collectGarbage();
    caller.abort();
    await expect(reading).rejects.toMatchObject({ name: 'AbortError' });
    await closed.opened;
  },
);

test('a body that breaks off fails its reader', async () => {
  const { base } = await listen((_request, response) =>
    response.writeHead(200, FRESH).write('a', () => response.destroy()),
  );
  for (const wrapped of [fetch, nodeFetch]) {
    const get = cachedFetch(wrapped);
    for (let turn = 0; turn < 2; turn++)
      await expect(get(base).then((response) => response.text())).rejects.toThrow();
  }
});

test('the validators of a URL that now redirects do not vouch for its old page', async () => {
  let calls = 0;
  const { base } = await listen(({ url, headers }, response) => {
    if (url === '/' && ++calls > 1) return response.writeHead(302, { location: '/new' }).end();
    return response.writeHead(headers['if-none-match'] ? 304 : 200, { etag: '"1"' }).end(url);
  });
  const get = cachedFetch(fetch);
  await (await get(base)).text();
  expect(await (await get(base)).text()).toBe('/new');
});

test('a write that is redirected to an error still invalidates', async () => {
  let calls = 0;
  const { base } = await listen(({ method, url }, response) => {
    if (method === 'DELETE') return response.writeHead(303, { location: '/gone' }).end();
    return response.writeHead(url === '/' ? 200 : 404, FRESH).end(`v${++calls}`);
  });
  const get = cachedFetch(fetch);
  await (await get(base)).text();
  await (await get(base, { method: 'DELETE' })).text();
  expect(await (await get(base)).text()).toBe('v3');
});

test('a handler is given the request alone, but for options that a Request cannot hold', async () => {
  const handler = vi.fn(() => new Response());
  const get = cachedFetch(handler);
  await get(BASE, { headers: { 'x-a': '1' } });
  await get(BASE, { next: { revalidate: 1 } });
  expect(handler.mock.calls.map((args) => args.slice(1))).toEqual([
    [],
    [{ next: { revalidate: 1 } }],
  ]);
});

test("another implementation's fetch is given its own kinds of body", async () => {
  const { base } = await listen((request, response) => request.pipe(response));
  const form = new undici.FormData();
  form.set('name', 'value');
  for (const [wrapped, body] of [
    [undici.fetch, form],
    [nodeFetch, Readable.from(['name ', 'value'])],
  ]) {
    const response = await cachedFetch(wrapped)(base, { method: 'POST', body });
    expect(await response.text()).toMatch(/name.*value/s);
  }
});

test('a response that was made once can be given many times', async () => {
  const constant = new Response(null, { status: 202 });
  const { get } = inProcess(() => constant);
  await get();
  expect((await get()).cacheStatus).toBe('cortado; fwd=uri-miss; detail=status');
});

test("it works where Promise and URL are not the realm's own", async () => {
  const url = new URL(BASE);
  const cache = createCacheManager().createCache('pages');
  const { get, cache: controls } = inProcess(counting(), {
    cache,
    ignoreQuery: [runInNewContext('/^a$/')],
  });
  // As under zone.js, what an `async` function returns is then no instance of `Promise`.
  vi.stubGlobal('Promise', class extends Promise {}).stubGlobal('URL', class extends URL {});
  onTestFinished(() => vi.unstubAllGlobals());
  expect([(await get()).text, (await get('/?a')).text]).toEqual(['v1', 'v1']);
  await controls.purge(url);
  expect((await get()).text).toBe('v2');
});
