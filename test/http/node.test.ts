// What is particular to `node:http` and the frameworks on it.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:http2';
import { text as readText } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import compression from 'compression';
import express from 'express';
import Fastify from 'fastify';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { cacheMiddleware, fastifyCache } from '../../src/http/node/index.js';
import { clientOf, LOOPBACK, listen } from './support/loopback.js';
import { FRESH, gate, instruments, until } from './support/site.js';

const REFRESHED = { 'cache-control': 'max-age=1, stale-while-revalidate=60, stale-if-error=600' };

/** Serves the listener that `build` makes around a middleware. */
async function around(build) {
  const site = instruments();
  const cache = cacheMiddleware(site.options);
  const { port, base } = await listen(build(cache));
  return { ...site, ...clientOf(port), cache, base };
}

function plain(handler) {
  let calls = 0;
  return around((cache) => (request, response) => {
    cache(request, response, () => handler(response, ++calls, request));
  });
}

/** The response that follows a stale hit and its refresh. */
async function afterRefresh({ get, clock, settled }, ...request) {
  await get(...request);
  clock.advance('1s');
  await get(...request);
  await settled();
  return get(...request);
}

describe('node:http', () => {
  test.each([
    [[{ ...FRESH, link: ['a', 'b'] }], 'OK'],
    [['Fine', ['Cache-Control', 'max-age=60', 'Link', 'a', 'Link', 'b']], 'Fine'],
    [[undefined, [...Object.entries(FRESH), ['Link', 'a'], ['Link', 'b']]], 'OK'],
  ])('writeHead(200, ...%j) is replayed', async (args, statusMessage) => {
    const { get } = await plain((response, call) =>
      response.writeHead(200, ...args).end(`v${call}`),
    );
    const expected = { text: 'v1', statusMessage, headers: { link: 'a, b' } };
    expect([await get(), await get()]).toMatchObject([expected, expected]);
  });

  test('every form of write is recorded, and a reused buffer as it was', async () => {
    const { get } = await plain(async (response) => {
      const chunk = Buffer.from('a');
      response.setHeader('cache-control', 'max-age=60').flushHeaders();
      await new Promise((resolve) => response.write(chunk, resolve));
      response.write(chunk.fill('b'));
      response.write('63', 'hex');
      response.write('é');
      response.end(() => {});
    });
    await get();
    expect(await get()).toMatchObject({ text: 'abcé', cacheStatus: 'cortado; hit; ttl=60' });
  });

  test('a body given whole keeps its Content-Length', async () => {
    const { get } = await plain((response) => response.end('é'));
    expect((await get()).headers['content-length']).toBe('2');
  });

  test('a body shorter than it said is not stored', async () => {
    const { open, get } = await plain((response, call) =>
      response.writeHead(200, { ...FRESH, 'content-length': 5 }).end(call > 1 ? 'whole' : 'wh'),
    );
    await open();
    expect((await get()).text).toBe('whole');
  });

  test('a body that ends because its client left is not stored', async () => {
    const left = gate();
    const { open, get } = await plain((response, call) => {
      response.writeHead(200, FRESH).write('wh');
      if (call > 1) response.end('ole');
      else response.on('close', () => left.open(response.end()));
    });
    (await open()).destroy();
    await left.opened;
    expect((await get()).text).toBe('whole');
  });

  test('a client that left before the cache was reached holds nobody up', async () => {
    const [entered, reached] = [gate(), gate()];
    const { start, get } = await around((cache) => (request, response) => {
      if (!request.headers['x-leaves']) return cache(request, response, () => response.end('own'));
      response.on('close', () => cache(request, response, reached.open));
      return entered.open();
    });
    const first = start('/', { 'x-leaves': '1' }).on('error', () => {});
    await entered.opened;
    first.destroy();
    await reached.opened;
    expect((await get()).text).toBe('own');
  });

  test('a write invalidates though its client has left', async () => {
    const [entered, written] = [gate(), gate()];
    const { start, get } = await plain((response, call, { method }) => {
      if (method === 'GET') return response.writeHead(200, FRESH).end(`v${call}`);
      response.on('close', () => written.open(response.end()));
      return entered.open();
    });
    await get();
    const put = start('/', {}, { method: 'PUT' }).on('error', () => {});
    await entered.opened;
    put.destroy();
    await written.opened;
    expect((await get()).text).toBe('v3');
  });

  test('a stale response stands in for one that is destroyed', async () => {
    const { get, clock, errors } = await plain((response, call) =>
      call > 1 ? response.destroy() : response.writeHead(200, REFRESHED).end('v1'),
    );
    await get();
    clock.advance('2m');
    expect([(await get()).text, errors[0].source]).toEqual(['v1', 'load']);
  });

  test('the validators are in every form of the request headers', async () => {
    const seen = [];
    const { get } = await plain((response, _call, { headers, headersDistinct, rawHeaders }) => {
      const raw = rawHeaders.filter((text) => text.startsWith('"'));
      seen.push([headers['if-none-match'], headersDistinct['if-none-match'], raw]);
      response.writeHead(200, { etag: '"ours"' }).end();
    });
    await get();
    await get('/', { 'If-None-Match': '"theirs"' });
    expect(seen[1]).toEqual(['"ours"', ['"ours"'], ['"ours"']]);
  });

  test('a refresh sees its request end, and a response that is unused', async () => {
    const site = await plain((response, call, request) => {
      const state = [response.headersSent, response.writableEnded, response.getHeaderNames()];
      request.resume().on('end', () => {
        response.writeHead(200, REFRESHED).end(JSON.stringify([call, ...state]));
      });
    });
    expect((await afterRefresh(site)).text).toBe('[2,false,false,[]]');
  });

  test.each([
    ['/page', { host: 'a.test/other?' }, '/other?/page'],
    ['/x/../page', { host: 'a.test' }, '/page'],
  ])('%s with %j does not pass for %s', async (path, headers, victim) => {
    const { get } = await plain((response, call) => response.writeHead(200, FRESH).end(`v${call}`));
    await get(path, headers);
    expect((await get(victim, { host: 'a.test' })).text).toBe('v2');
  });

  test('a GET with a body is left to the handler', async () => {
    const { get } = await plain((response) => response.writeHead(200, FRESH).end());
    await get();
    const { cacheStatus } = await get('/', { 'content-length': 1 }, { body: '?' });
    expect(cacheStatus).toBe('cortado; fwd=bypass');
  });

  test('a URL is purged as it was sent', async () => {
    const site = await plain((response, call) => response.writeHead(200, FRESH).end(`v${call}`));
    await site.get("/?q='a'");
    await site.cache.purge(`${site.base}/?q='a'`);
    expect((await site.get("/?q='a'")).text).toBe('v2');
  });
});

describe('Express', () => {
  const numbered = (headers, padding = '') => {
    let calls = 0;
    return (_request, response) => response.set(headers).send(`v${++calls}${padding}`);
  };

  test.each([
    ['in front of', (cache) => [compression(), cache]],
    ['behind', (cache) => [cache, compression()]],
  ])('works with compression %s the cache', async (_where, order) => {
    const padding = ' '.repeat(5000);
    const site = await around((cache) => express().use(order(cache), numbered(REFRESHED, padding)));
    const { bytes, cacheStatus } = await afterRefresh(site, '/', { 'accept-encoding': 'gzip' });
    expect([String(gunzipSync(bytes)), cacheStatus]).toEqual([
      `v2${padding}`,
      'cortado; hit; ttl=1',
    ]);
    expect((await site.get()).text).toMatch(/^v\d +$/);
  });

  test('refreshes a file, and lets listeners hear each response finish once', async () => {
    const path = fileURLToPath(import.meta.url);
    let finished = 0;
    const log = (_request, response, next) => {
      response.on('finish', () => finished++);
      next();
    };
    const options = { headers: REFRESHED, etag: false, lastModified: false, dotfiles: 'allow' };
    const send = (_request, response) => response.sendFile(path, options);
    const site = await around((cache) => express().use(log, cache, send));
    const expected = { text: readFileSync(path, 'utf8'), cacheStatus: 'cortado; hit; ttl=1' };
    expect(await afterRefresh(site)).toMatchObject(expected);
    await until(() => finished >= 3);
    expect(finished).toBe(3);
  });

  test('sees a cookie that a session in front adds at the last moment', async () => {
    const session = (_request, response, next) => {
      const { writeHead } = response;
      response.writeHead = (...args) => writeHead.apply(response.cookie('id', 'a'), args);
      next();
    };
    const { get } = await around((cache) => express().use(session, cache, numbered(FRESH)));
    expect([(await get()).text, (await get()).text]).toEqual(['v1', 'v2']);
  });

  test('a request that meets the cache twice does not wait for itself', async () => {
    const site = await around((cache) => express().use(cache).get('/', cache, numbered(REFRESHED)));
    const expected = { text: 'v2', cacheStatus: 'cortado; hit; ttl=1' };
    expect(await afterRefresh(site)).toMatchObject(expected);
  });

  test('keys on the whole path, wherever it is mounted', async () => {
    const { get } = await around((cache) => express().use(['/a', '/b'], cache, numbered(FRESH)));
    expect([(await get('/a/x')).text, (await get('/b/x')).text]).toEqual(['v1', 'v2']);
  });

  test.each([true, false])(
    'with trust proxy %s, forwarded schemes and hosts are kept apart',
    async (trust) => {
      const { get } = await around((cache) =>
        express().set('trust proxy', trust).use(cache, numbered(FRESH)),
      );
      const texts = [];
      for (const headers of [
        {},
        { 'x-forwarded-proto': 'https' },
        { 'x-forwarded-host': 'b.test' },
        { 'x-forwarded-proto': 'http' },
        { 'x-forwarded-proto': 'https' },
      ]) {
        texts.push((await get('/', headers)).text);
      }
      expect(texts).toEqual(['v1', 'v2', 'v3', 'v4', 'v2']);
    },
  );
});

describe('Fastify', () => {
  async function shop(serverOptions = {}) {
    const site = instruments();
    const app = Fastify(serverOptions);
    onTestFinished(() => app.close());
    await app.register(fastifyCache, site.options);
    let calls = 0;
    const onRequest = async ({ headers }, reply) => headers['x-banned'] && reply.code(403).send();
    app.get('/', { onRequest }, async (_request, reply) => {
      if (site.isDown) throw new Error('down');
      reply.headers(REFRESHED);
      return { call: ++calls };
    });
    return Object.assign(site, { app });
  }

  async function expectRefreshAndFallback(site, get) {
    expect(await afterRefresh({ ...site, get })).toBe('{"call":2}');
    site.isDown = true;
    site.clock.advance('2m');
    expect(await get()).toBe('{"call":2}');
  }

  test("runs a route's own onRequest hooks before a hit", async () => {
    const { app } = await shop();
    await app.inject('/');
    expect((await app.inject({ url: '/', headers: { 'x-banned': '1' } })).statusCode).toBe(403);
  });

  const refuse = async ({ headers }, reply) => headers['x-key'] || reply.code(401).send();
  const secret = async (_request, reply) => reply.headers(FRESH).send('secret');

  test.each([
    ["the route's own", (app) => app.get('/', { preHandler: refuse }, secret)],
    ['one added later', (app) => app.addHook('preHandler', refuse).get('/', secret)],
    [
      "an inner scope's",
      (app) => app.register(async (inner) => inner.addHook('preHandler', refuse).get('/', secret)),
    ],
    ["the 404 handler's", (app) => app.setNotFoundHandler({ preHandler: refuse }, secret)],
  ])('a hit skips no preHandler: %s', async (_name, declare) => {
    for (const isAwaited of [true, false]) {
      const app = Fastify().register(fastifyCache, instruments().options);
      if (isAwaited) await app;
      declare(app);
      const allowed = { url: '/', headers: { 'x-key': '1' } };
      await app.inject(allowed);
      expect((await app.inject('/')).statusCode).toBe(401);
      expect((await app.inject(allowed)).headers['cache-status']).toBe('cortado; hit; ttl=60');
    }
  });

  test('callNotFound gets neither the stored page nor a wait for its own request', async () => {
    const { app } = await shop();
    const preHandler = ({ headers }, reply, done) =>
      headers['x-key'] ? done() : reply.callNotFound();
    app.get('/hidden', { preHandler }, secret);
    app.get('/gone', (_request, reply) => reply.callNotFound());
    await app.inject('/unknown');
    await app.inject({ url: '/hidden', headers: { 'x-key': '1' } });
    expect((await app.inject('/hidden')).statusCode).toBe(404);
    expect((await app.inject('/gone')).statusCode).toBe(404);
  });

  test("a route's preHandler sets its headers for each request, and runs once for each", async () => {
    const site = await shop();
    let requests = 0;
    const preHandler = async (_request, reply) => void reply.header('x-count', ++requests);
    site.app.get('/counted', { preHandler }, async (_request, reply) => {
      reply.headers(REFRESHED);
      return 'page';
    });
    const { headers } = await afterRefresh({ ...site, get: () => site.app.inject('/counted') });
    expect(headers).toMatchObject({ 'x-count': '3', 'cache-status': 'cortado; hit; ttl=1' });
  });

  test('a Fastify whose routes it cannot find fails the request', async () => {
    const instance = { decorate: vi.fn(), addHook: vi.fn() };
    await fastifyCache(instance, {});
    const done = vi.fn();
    instance.addHook.mock.calls[0][1]({}, {}, done);
    expect(done.mock.calls[0][0].message).toContain('Use Fastify 5');
  });

  test('works under inject', async () => {
    const site = await shop();
    await expectRefreshAndFallback(site, async () => (await site.app.inject('/')).body);
  });

  test('works over HTTP/2', async () => {
    const site = await shop({ http2: true });
    const session = connect(await site.app.listen({ host: LOOPBACK, port: 0 }));
    await once(session, 'connect');
    onTestFinished(() => session.destroy());
    await expectRefreshAndFallback(site, () => readText(session.request({ ':path': '/' })));
  });
});
