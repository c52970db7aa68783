import { Hono } from 'hono';
import { every } from 'hono/combine';
import { contextStorage, getContext } from 'hono/context-storage';
import { setCookie } from 'hono/cookie';
import { cors } from 'hono/cors';
import { etag } from 'hono/etag';
import { expect, onTestFinished, test, vi } from 'vitest';
import { honoCache } from '../../src/http/index.js';
import { instruments } from './support/site.js';

const REFRESHED = 'max-age=1, stale-while-revalidate=60';

function setUp(options = {}) {
  const site = instruments(undefined, options);
  const app = new Hono();
  const text = async (path = '/') => (await app.request(path)).text();
  return { ...site, app, text, cache: honoCache(site.options) };
}

test('a refresh has the parameters, variables, renderer and middleware of its route', async () => {
  const { app, cache, text, clock, settled, errors } = setUp();
  let calls = 0;
  app.use((context, next) => {
    context.set('shop', 'north');
    context.setRenderer((content) => context.html(`${context.get('title')}: ${content}`));
    return next();
  });
  app.use('/:area/*', cache, async (context, next) => {
    await next();
    context.header('cache-control', REFRESHED);
  });
  app.get('/items/:id', (context) => {
    context.set('title', 'x'.repeat(++calls));
    return context.render(`${context.var.shop} ${context.req.param('id')}`);
  });
  await text('/items/7');
  clock.advance('1s');
  expect(await text('/items/7')).toBe('x: north 7');
  await settled();
  expect([await text('/items/7'), calls, errors]).toEqual(['xx: north 7', 2, []]);
});

test("a refresh is handed to the host's waitUntil", async () => {
  const { app, cache, text, clock } = setUp();
  app.get('/', cache, (context) => context.text('page', 200, { 'cache-control': REFRESHED }));
  await text();
  clock.advance('1s');
  const waitUntil = vi.fn();
  await app.request('/', {}, {}, { waitUntil });
  expect(waitUntil).toHaveBeenCalledExactlyOnceWith(expect.any(Promise));
});

test('inside another middleware, the client waits for the refresh', async () => {
  const { app, cache, text, clock } = setUp();
  let calls = 0;
  app.use(every(cache, cors()));
  app.get('/', (context) => context.text(`v${++calls}`, 200, { 'cache-control': REFRESHED }));
  await text();
  clock.advance('1s');
  expect(await text()).toBe('v2');
});

test('a CORS grant in front is made for each origin', async () => {
  const { app, cache } = setUp({ ttl: '1m' });
  const origins = ['https://a.test', 'https://b.test'];
  app.use(cors({ origin: origins }), cache).get('/', (context) => context.text('page'));
  for (const origin of [...origins, 'https://c.test', ...origins]) {
    const { headers } = await app.request('/', { headers: { origin } });
    expect(headers.get('access-control-allow-origin')).toBe(
      origins.includes(origin) ? origin : null,
    );
  }
});

test('a handler that returns nothing stays an error', async () => {
  const { app, cache } = setUp({ ttl: '1m' });
  app.use(cache, async () => {}).onError((error, context) => context.text(error.message, 500));
  expect((await app.request('/')).status).toBe(500);
});

test('a request that meets the cache twice does not wait for itself', async () => {
  const { app, cache, text, clock, settled } = setUp();
  let calls = 0;
  app.use(cache);
  app.get('/', cache, (context) =>
    context.text(`v${++calls}`, 200, { 'cache-control': REFRESHED }),
  );
  await text();
  clock.advance('1s');
  expect(await text()).toBe('v1');
  await settled();
  expect(await text()).toBe('v2');
});

test("the options' functions get Hono's request and its context", async () => {
  const { app, cache } = setUp({
    ttl: '1m',
    keyBy: (request, context) => `${request.header('x-shop')} ${context.get('user')}`,
  });
  let calls = 0;
  app.use((context, next) => {
    context.set('user', context.req.header('x-user'));
    return next();
  });
  app.get('/', cache, (context) => context.text(`v${++calls}`));
  const texts = [];
  for (const [shop, user] of ['aa', 'ab', 'ba', 'aa']) {
    texts.push(
      await (await app.request('/', { headers: { 'x-shop': shop, 'x-user': user } })).text(),
    );
  }
  expect(texts).toEqual(['v1', 'v2', 'v3', 'v1']);
});

test('routes that getPath tells apart do not answer for each other', async () => {
  const app = new Hono({ getPath: ({ headers }) => `/${headers.get('x-site')}` });
  app
    .use(honoCache({ ttl: '1m' }))
    .get('/:site', (context) => context.text(context.req.param('site')));
  for (const site of 'ab')
    expect(await (await app.request('/', { headers: { 'x-site': site } })).text()).toBe(site);
});

test("a refresh that finds no page leaves the application's own 404 to the next request", async () => {
  const { app, cache, text, clock, settled } = setUp({ ttl: '1m' });
  let calls = 0;
  app.notFound((context) => context.text('own', 404));
  app.get('/', cache, (context) =>
    ++calls > 1 ? context.notFound() : context.text('page', 200, { 'cache-control': REFRESHED }),
  );
  await text();
  clock.advance('1s');
  await text();
  await settled();
  expect(await text()).toBe('own');
});

test.each([
  ['marks it private', (first) => first.header('cache-control', 'private')],
  ['says that it varies', (first) => first.res.headers.append('vary', 'x-user')],
  ['sets a cookie', (first) => setCookie(first, 'session', 'new')],
  ['makes it', (first) => first.text('ada')],
])(
  "a user's refreshed page is not shared if the handler %s on the first context",
  async (_name, act) => {
    const { app, cache, text, clock, settled } = setUp();
    app.use(contextStorage(), cache).get('/', (context) => {
      const user = context.req.header('x-user');
      context.header('cache-control', REFRESHED);
      return (user && act(getContext())) || context.text(user ?? 'guest');
    });
    await text();
    clock.advance('1s');
    await app.request('/', { headers: { 'x-user': 'ada' } });
    await settled();
    expect(await text()).toBe('guest');
  },
);

test('middleware in front that replaces a hit is not left with its length', async () => {
  const { app, cache, text } = setUp({ ttl: '1m' });
  app.use(async (context, next) => {
    await next();
    context.res = new Response(`${await context.res.text()} and more`);
  }, cache);
  app.get('/', (context) => context.text('page'));
  await text();
  const { headers } = await app.request('/');
  expect(headers.get('cache-status')).toContain('hit');
  expect(headers.get('content-length')).toBeNull();
});

test('middleware in front sees the body of a hit for HEAD, as it does that of a miss', async () => {
  const { app, cache } = setUp({ ttl: '1m' });
  app.use(etag(), cache).get('/', (context) => context.text('page'));
  const { headers } = await app.request('/');
  const hit = await app.request('/', { method: 'HEAD' });
  expect(hit.headers.get('cache-status')).toContain('hit');
  expect([hit.headers.get('etag'), hit.body]).toEqual([headers.get('etag'), null]);
});

test("a response is made with a Headers, since version 1 of Hono's Node server loses changes to a list", async () => {
  const { app, cache, text } = setUp({ ttl: '1m' });
  app.get('/', cache, () => new Response('page'));
  const given = [];
  class Watched extends Response {
    constructor(body, init) {
      super(body, init);
      if (this.headers.has('cache-status')) given.push(init.headers instanceof Headers);
    }
  }
  vi.stubGlobal('Response', Watched);
  onTestFinished(() => vi.unstubAllGlobals());
  await text();
  await text();
  expect(given).toEqual([true, true]);
});
