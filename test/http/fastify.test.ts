// Fastify's onSend hooks, which a hit passes, and its constraints, which tell routes apart.
import { Readable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import fastifyCompress from '@fastify/compress';
import fastifyCookie from '@fastify/cookie';
import Fastify from 'fastify';
import { describe, expect, test } from 'vitest';
import { fastifyCache } from '../../src/http/node/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { FRESH, instruments } from './support/site.js';

async function shop(options = {}) {
  const site = instruments(undefined, options);
  const app = Fastify();
  await app.register(fastifyCookie).register(fastifyCache, site.options);
  const get = (headers = {}, method = 'GET', url = '/') => app.inject({ url, method, headers });
  return { ...site, app, get };
}

describe('onSend', () => {
  test('writes the cookies of each request, on hits and around a refresh', async () => {
    const { app, get, clock, settled } = await shop();
    let [visits, calls] = [0, 0];
    app.addHook(
      'onRequest',
      async (_request, reply) => void reply.setCookie('visit', `${++visits}`),
    );
    app.get('/', (_request, reply) =>
      reply
        .header('cache-control', 'public, max-age=1, stale-while-revalidate=9')
        .send(`v${++calls}`),
    );
    const seen = [];
    for (const delay of [0, 0, 1000, 0]) {
      clock.advance(delay);
      const { body, cookies } = await get();
      seen.push([body, ...cookies.map(({ value }) => value)]);
      await settled();
    }
    expect(seen).toEqual([
      ['v1', '1'],
      ['v1', '2'],
      ['v1', '3'],
      ['v2', '4'],
    ]);
  });

  test('a refresh is not stored if its request was given a cookie', async () => {
    const { app, get, clock, settled } = await shop();
    app.addHook(
      'onRequest',
      async ({ headers }, reply) => void (headers['x-token'] && reply.setCookie('token', 'a')),
    );
    app.get('/', ({ headers }, reply) =>
      reply
        .header('cache-control', 'max-age=1, stale-while-revalidate=9')
        .send(headers['x-token'] ?? 'plain'),
    );
    await get();
    clock.advance('1s');
    await get({ 'x-token': 'a' });
    await settled();
    expect((await get()).body).toBe('plain');
  });

  test.each([
    ['an object', () => ({ a: 1 }), '{"a":1}'],
    ['bytes', () => Buffer.from('page'), 'page'],
    ['a stream', () => Readable.from(['pa', 'ge']), 'page'],
    ['a web stream', () => new Blob(['page']).stream(), 'page'],
    ['a Response', () => new Response('page', { status: 203 }), 'page'],
  ])('changes %s once for each request', async (_name, make, text) => {
    const cache = createCacheManager().createCache('pages', { storeByValue: true });
    const { app, get } = await shop({ cache });
    let calls = 0;
    app.addHook(
      'onSend',
      async ({ headers }, _reply, payload) =>
        `${headers['x-user']}: ${await new Response(payload).text()}`,
    );
    app.get('/', (_request, reply) => reply.headers({ ...FRESH, 'x-call': ++calls }).send(make()));
    const [miss, hit] = [await get({ 'x-user': 'a' }), await get({ 'x-user': 'bb' })];
    expect([miss.body, hit.body, hit.statusCode, calls]).toEqual([
      `a: ${text}`,
      `bb: ${text}`,
      miss.statusCode,
      1,
    ]);
  });

  test('is given text as text, and the whole of it for a 304, a range or a HEAD', async () => {
    const { app, get } = await shop();
    app.addHook('onSend', async (_request, _reply, payload) => payload.replace('é', 'ee'));
    app.get('/', (_request, reply) => reply.headers({ ...FRESH, etag: '"1"' }).send('café'));
    await get();
    expect(await get({ 'if-none-match': '"1"' })).toMatchObject({ statusCode: 304, body: '' });
    expect(await get({ range: 'bytes=0-1' })).toMatchObject({ statusCode: 200, body: 'cafee' });
    expect(await get({}, 'HEAD')).toMatchObject({
      body: '',
      headers: { 'content-length': '5', 'cache-status': 'cortado; hit; ttl=60' },
    });
  });

  test('compresses one stored page for those who accept it', async () => {
    const { app, get } = await shop();
    await app.register(fastifyCompress, { threshold: 0 });
    let calls = 0;
    app.get('/', (_request, reply) => reply.headers(FRESH).send(`v${++calls}`));
    expect(String(gunzipSync((await get({ 'accept-encoding': 'gzip' })).rawPayload))).toBe('v1');
    expect((await get()).body).toBe('v1');
  });

  test('is skipped by the hits of a handler that skipped it', async () => {
    const { app, get } = await shop();
    app.addHook('onSend', async () => 'changed');
    app.get('/', (_request, reply) => void reply.hijack().raw.writeHead(200, FRESH).end('raw'));
    await get();
    expect(await get()).toMatchObject({ body: 'raw', headers: { age: '0' } });
  });

  test('that fails leaves nothing stored', async () => {
    const { app, get } = await shop();
    let calls = 0;
    app.addHook('onSend', async (_request, _reply, payload) => {
      if (payload === 'v1') throw new Error('failed');
    });
    app.get('/', (_request, reply) => reply.headers(FRESH).send(`v${++calls}`));
    expect([(await get()).statusCode, (await get()).body]).toEqual([500, 'v2']);
  });
});

test("keyBy gets Fastify's request, and its handler sees nothing that is ignored", async () => {
  const { app, get } = await shop({
    ttl: '1m',
    keyBy: ({ user }) => user,
    ignoreQuery: ['utm_*'],
    ignoreCookies: ['_ga'],
  });
  app.addHook('preHandler', async (request) => {
    request.user = request.cookies.user;
  });
  app.get('/', async ({ url, originalUrl, query, cookies }) => [
    url,
    originalUrl,
    { ...query },
    { ...cookies },
  ]);
  for (const user of 'aba') {
    expect((await get({ cookie: `_ga=1; user=${user}` }, 'GET', '/?utm_id=1')).json()).toEqual([
      '/',
      '/',
      {},
      { user },
    ]);
  }
});

describe('constraints', () => {
  const plan = {
    name: 'plan',
    storage: () => new Map(),
    deriveConstraint: ({ headers }) => headers['x-plan'],
  };

  async function start(isAwaited, options = {}) {
    const app = Fastify({ routerOptions: { constraints: { plan } } });
    app.register(fastifyCache, { ttl: '1m', ...options });
    if (isAwaited) await app;
    let calls = 0;
    for (const name of ['free', 'paid'])
      app.get('/', { constraints: { plan: name } }, async () => `${name} ${++calls}`);
    return async (name) => {
      const { statusCode, body } = await app.inject({ url: '/', headers: { 'x-plan': name } });
      return statusCode === 200 ? body : statusCode;
    };
  }

  test.each([true, false])(
    'keep routes and their 404 apart, with the plugin awaited: %s',
    async (isAwaited) => {
      const get = await start(isAwaited);
      const answers = [];
      for (const name of ['other', 'free', 'paid', 'free', 'other']) answers.push(await get(name));
      expect(answers).toEqual([404, 'free 1', 'paid 2', 'free 1', 404]);
    },
  );

  test('are the same in every process', async () => {
    const cache = createCacheManager().createCache('pages');
    const [first, second] = [await start(true, { cache }), await start(true, { cache })];
    await first('free');
    await first('paid');
    await first('paid');
    expect(await second('paid')).toBe('paid 2');
  });
});
