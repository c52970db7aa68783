// Middleware in front of the cache: what it does belongs to one request, and has the last word.
import { OutgoingMessage } from 'node:http';
import { gunzipSync } from 'node:zlib';
import compression17 from 'compression17';
import cookieParser from 'cookie-parser';
import express from 'express';
import session from 'express-session';
import express4 from 'express4';
import onHeaders from 'on-headers';
import { describe, expect, test } from 'vitest';
import { cacheMiddleware } from '../../src/http/node/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { clientOf, listen, overHttp2 } from './support/loopback.js';
import { FRESH, gate, instruments, until } from './support/site.js';

const REFRESHED = { 'cache-control': 'max-age=1, stale-while-revalidate=60' };

const page =
  (headers = FRESH) =>
  (response, call) =>
    response.setHeaders(new Map(Object.entries(headers))).end(`v${call}`);

/** Records go through a cache that copies them, so that their format is put to the test too. */
async function behind(front, handler = page(), options = {}) {
  const cache = createCacheManager().createCache('pages', { storeByValue: true });
  const site = instruments(undefined, { cache, ...options });
  const middleware = cacheMiddleware(site.options);
  let calls = 0;
  const { port } = await listen((request, response) => {
    front(response, request.headers['x-user']);
    middleware(request, response, () => handler(response, ++calls));
  });
  const { get } = clientOf(port);
  const as = (user) => get('/', user ? { 'x-user': user } : {});
  return { ...site, get, as, middleware, calls: () => calls };
}

async function serveApp(build, options = {}) {
  const site = instruments(undefined, options);
  const cache = cacheMiddleware(site.options);
  return { ...site, cache, ...clientOf((await listen(build(cache))).port) };
}

describe('a header set in front', () => {
  const mark = (response, user) => user && response.setHeader('x-a', user);
  const editing = (edit) => (response, call) => {
    edit(response);
    page()(response, call);
  };

  test.each([
    ['leaves alone', () => {}, ['a', 'b', undefined], 1],
    [
      'appends to',
      (response) => response.appendHeader('x-a', 'own'),
      ['a, own', 'b, own', 'own'],
      1,
    ],
    ['removes', (response) => response.removeHeader('x-a'), [undefined, undefined, undefined], 1],
    [
      'rewrites',
      (response) => response.setHeader('x-a', `<${response.getHeader('x-a')}>`),
      ['<a>', '<b>', '<undefined>'],
      3,
    ],
    [
      'supplies',
      (response) => response.hasHeader('x-a') || response.setHeader('x-a', 'own'),
      ['a', 'b', undefined],
      1,
    ],
  ])('that the handler %s', async (_name, edit, expected, calls) => {
    const site = await behind(mark, editing(edit));
    const values = [];
    for (const user of ['a', 'b', undefined]) values.push((await site.as(user)).headers['x-a']);
    expect([values, site.calls()]).toEqual([expected, calls]);
  });

  test.each([
    ['appends to', (response) => response.appendHeader('x-a', 'own'), 'a, own'],
    ['removes', (response) => response.removeHeader('x-a'), undefined],
    ['supplies', (response) => response.hasHeader('x-a') || response.setHeader('x-a', 'own'), 'a'],
  ])('that the handler %s, when the first request lacked it', async (_name, edit, expected) => {
    const { as } = await behind(mark, editing(edit));
    await as();
    expect((await as('a')).headers['x-a']).toBe(expected);
  });

  test('is appended to after a renewal too', async () => {
    const { as, clock } = await behind(mark, (response, call) => {
      response
        .appendHeader('x-a', 'own')
        .writeHead(call > 1 ? 304 : 200, { ...FRESH, etag: '"1"' })
        .end('page');
    });
    await as('a');
    clock.advance('1m');
    expect([await as('b'), await as('c')].map(({ headers }) => headers['x-a'])).toEqual([
      'b, own',
      'c, own',
    ]);
  });

  test.each(['cache-control', 'content-language', 'content-type', 'vary'])(
    'keeps responses apart if it is %s',
    async (name) => {
      const { as } = await behind(
        (response, user) => user && response.setHeader(name, user),
        page({}),
        { ttl: '1m' },
      );
      const texts = [];
      for (const user of [undefined, 'a', 'b', 'a', undefined]) texts.push((await as(user)).text);
      expect(texts).toEqual(['v1', 'v2', 'v3', 'v2', 'v1']);
    },
  );

  test('and a status, likewise', async () => {
    const { as } = await behind(
      (response, user) => user && Object.assign(response, { statusCode: 404 }),
    );
    expect([(await as('a')).status, (await as()).status, (await as('a')).status]).toEqual([
      404, 200, 404,
    ]);
  });

  test('gives the lifetime though it is an Expires that differs each time', async () => {
    const { as, clock } = await behind(
      (response, user) => response.setHeader('expires', new Date(user * 1000).toUTCString()),
      page({}),
    );
    await as('10');
    expect(await as('20')).toMatchObject({
      text: 'v1',
      headers: { expires: new Date(20_000).toUTCString() },
    });
    clock.advance('10s');
    expect((await as('30')).text).toBe('v2');
  });

  test('gives no lifetime to an error', async () => {
    const { as } = await behind(
      (response) => response.setHeader('cache-control', 'max-age=60'),
      (response) => response.writeHead(500).end(),
    );
    expect((await as()).cacheStatus).toBe('cortado; fwd=uri-miss; detail=error');
  });
});

describe('a CSP nonce made in front', () => {
  const policy = (response, user) =>
    user && response.setHeader('content-security-policy-report-only', `script-src 'nonce-${user}'`);

  test.each([
    ['text/html', 'page', 2],
    ['application/json', '{}', 1],
    ['application/json', '"first"', 2],
  ])('with %s of %s reaches the handler %d times', async (type, body, calls) => {
    const site = await behind(policy, (response) =>
      response.writeHead(200, { ...FRESH, 'content-type': type }).end(body),
    );
    await site.as('first');
    await site.as('second');
    expect(site.calls()).toBe(calls);
  });

  test('is not given a page that was made without one', async () => {
    const { as } = await behind(policy);
    await as();
    expect((await as('a')).text).toBe('v2');
  });
});

/** The places where middleware has its last word. */
describe.each([
  ['on-headers', (response, action) => onHeaders(response, action)],
  ...['writeHead', 'end'].map((method) => [
    `a wrapper of ${method}`,
    (response, action) => {
      const inner = response[method];
      response[method] = (...args) => {
        action();
        return inner.apply(response, args);
      };
    },
  ]),
])('a change made in %s', (_name, hook) => {
  const late = (name, value) => (response, user) =>
    hook(response, () => user && response.setHeader(name, value ?? user));

  test.each([
    ['cache-control', 'private', 'private'],
    ['cache-control', 'no-store', 'no-store'],
    ['set-cookie', 'id=1', 'set-cookie'],
    ['vary', '*', 'vary'],
    ['content-security-policy', "script-src 'nonce-1'", 'nonce'],
  ])('to %s: %s keeps the page out, and survives a hit', async (name, value, detail) => {
    const { as } = await behind(late(name, value));
    expect((await as('a')).cacheStatus).toBe(`cortado; fwd=uri-miss; detail=${detail}`);
    expect((await as()).text).toBe('v2');
    expect(String((await as('a')).headers[name])).toBe(value);
  });

  test('is not replayed', async () => {
    const { as } = await behind(late('x-a'));
    await as('a');
    const { text, headers } = await as();
    expect([text, headers['x-a']]).toEqual(['v1', undefined]);
  });

  test('to Vary keeps variants apart', async () => {
    const { as } = await behind(late('vary', 'X-User'));
    expect([await as('a'), await as('b'), await as('a')].map(({ text }) => text)).toEqual([
      'v1',
      'v2',
      'v1',
    ]);
  });

  test('gives the lifetime', async () => {
    const { as } = await behind(late('cache-control', 'max-age=5'));
    await as('a');
    expect((await as('a')).cacheStatus).toBe('cortado; hit; ttl=5');
  });

  test('to the tags loses none', async () => {
    const { as, middleware } = await behind(
      late('cache-tag'),
      page({ ...FRESH, 'cache-tag': 'own' }),
    );
    await as('a');
    await middleware.purgeTag('own');
    await as('a');
    await middleware.purgeTag('a');
    expect((await as('a')).text).toBe('v3');
  });

  test('counts in a refresh, which one client waits for while others are served', async () => {
    const origin = gate();
    const site = await behind(late('cache-control', 'private'), async (response, call) => {
      if (call === 2) await origin.opened;
      page(REFRESHED)(response, call);
    });
    await site.as();
    site.clock.advance('1s');
    const leader = site.as('a');
    await until(() => site.calls() === 2);
    expect((await site.as()).text).toBe('v1');
    origin.open();
    expect([(await leader).text, (await site.as()).text]).toEqual(['v2', 'v3']);
  });

  test('costs the waiting client nothing if the refresh fails', async () => {
    const { as, clock } = await behind(late('x-a'), (response, call) =>
      call > 1 ? response.writeHead(503).end() : page(REFRESHED)(response, call),
    );
    await as();
    clock.advance('1s');
    expect(await as('a')).toMatchObject({ status: 200, text: 'v1', headers: { 'x-a': 'a' } });
  });

  test('counts in a renewal', async () => {
    const { as, clock } = await behind(late('set-cookie', 'id=1'), (response, call) => {
      response.statusCode = call === 2 ? 304 : 200;
      page({ ...FRESH, etag: '"1"' })(response, call);
    });
    await as();
    clock.advance('1m');
    expect([(await as('a')).text, (await as()).text]).toEqual(['v1', 'v3']);
  });
});

test('a wrapper of end may change the length of a miss, a hit and a renewal', async () => {
  const sign = (response, user) => {
    const { end } = response;
    response.end = (body) => end.call(response, `${body} for ${user}`);
  };
  const { as, clock } = await behind(sign, (response, call) => {
    response.statusCode = call > 1 ? 304 : 200;
    page({ ...FRESH, etag: '"1"' })(response, call);
  });
  const texts = [];
  for (const [user, delay] of [
    ['a', 0],
    ['bb', 0],
    ['ccc', '1m'],
    ['d', 0],
  ]) {
    clock.advance(delay);
    texts.push((await as(user)).text);
  }
  expect(texts).toEqual(['v1 for a', 'v1 for bb', 'v1 for ccc', 'v1 for d']);
});

test('a session that the handler starts in a refresh is saved, and its page is not stored', async () => {
  let calls = 0;
  const sessions = session({ secret: 'secret', resave: false, saveUninitialized: false });
  const { get, clock } = await serveApp((cache) =>
    express().use(sessions, cache, (request, response) => {
      if (++calls === 2) request.session.token = 'token';
      response.set(REFRESHED).send(request.session.token ?? 'plain');
    }),
  );
  await get();
  clock.advance('1s');
  expect(await get()).toMatchObject({
    text: 'token',
    headers: { 'set-cookie': [expect.any(String)] },
  });
  expect((await get()).text).toBe('plain');
});

test("a background refresh suits middleware that reads Node's private state", async () => {
  let calls = 0;
  const { get, clock, settled } = await serveApp((cache) =>
    express().use(cache, compression17({ threshold: 0 }), (_request, response) => {
      response.set(REFRESHED).type('text').write('v');
      response.end(`${++calls}`);
    }),
  );
  const read = async () =>
    String(gunzipSync((await get('/', { 'accept-encoding': 'gzip' })).bytes));
  await read();
  clock.advance('1s');
  expect(await read()).toBe('v1');
  await settled();
  expect(await read()).toBe('v2');
});

describe.each([
  ['Express 4', express4],
  ['Express 5', express],
])('%s', (_name, create) => {
  const hosts = (request, response) =>
    response.set(FRESH).send(`${request.get('host')} ${request.hostname}`);

  test.each(
    [true, false].flatMap((trust) => [
      [trust, { host: 'shop.test:@other.test', 'x-forwarded-host': 'shop.test' }],
      [trust, { host: 'shop.test:1', 'x-forwarded-host': 'shop.test' }],
      [trust, { host: 'other.test', 'x-forwarded-host': 'shop.test' }],
      [trust, { host: 'SHOP.test' }],
      [trust, { host: 'shop.test:80' }],
    ]),
  )('with trust proxy %s, %j does not pass for the plain host', async (trust, headers) => {
    const { get } = await serveApp((cache) => create().set('trust proxy', trust).use(cache, hosts));
    await get('/', headers);
    expect((await get('/', { host: 'shop.test' })).text).toBe('shop.test shop.test');
  });

  test('a page behind a trusted proxy is stored, and purged by its public URL', async () => {
    const { get, cache } = await serveApp((given) =>
      create().set('trust proxy', true).use(given, hosts),
    );
    const status = async () =>
      (await get('/', { 'x-forwarded-host': 'shop.test:8443', 'x-forwarded-proto': 'https' }))
        .cacheStatus;
    await status();
    expect(await status()).toContain('hit');
    await cache.purge('https://shop.test:8443/');
    expect(await status()).toContain('uri-miss');
  });

  test('a rewrite in front keeps its routes apart', async () => {
    const rewrite = (request, _response, next) => {
      request.url = `/${request.get('x-user')}${request.url}`;
      next();
    };
    const { get } = await serveApp((cache) =>
      create().use(rewrite, cache, ({ url }, response) => response.set(FRESH).send(url)),
    );
    await get('/me', { 'x-user': 'a' });
    expect((await get('/me', { 'x-user': 'b' })).text).toBe('/b/me');
  });

  test("a handler's failure does not take on the lifetime of its page", async () => {
    const { get } = await serveApp((cache) =>
      create()
        .set('env', 'test')
        .use(cache, (_request, response) => {
          response.set(FRESH);
          throw new Error('failed');
        }),
    );
    expect((await get()).cacheStatus).toBe('cortado; fwd=uri-miss; detail=error');
  });

  test('what is ignored is hidden where it was parsed, and is back for a log', async () => {
    const logged = gate();
    const sight = ({ url, originalUrl, query, cookies, rawHeaders }) =>
      JSON.stringify([url, originalUrl, query, cookies, rawHeaders.join().includes('_ga')]);
    const log = (request, response, next) => {
      response.on('finish', () => logged.open(sight(request)));
      next();
    };
    const { get } = await serveApp(
      (cache) =>
        create()
          .use(log, cookieParser(), cache)
          .use('/a', (request, response) => response.send(sight(request))),
      { ignoreQuery: ['utm_*'], ignoreCookies: ['_ga'] },
    );
    const { text } = await get('/a/b?utm_id=1&q=2', { cookie: '_ga=1; id=2' });
    expect(JSON.parse(text)).toEqual(['/b?q=2', '/a/b?q=2', { q: '2' }, { id: '2' }, false]);
    expect(JSON.parse(await logged.opened)).toEqual([
      '/b?utm_id=1&q=2',
      '/a/b?utm_id=1&q=2',
      { q: '2', utm_id: '1' },
      { _ga: '1', id: '2' },
      true,
    ]);
  });
});

describe('a request goes past the cache', () => {
  const listener = () => {
    const cache = cacheMiddleware({ ttl: '1m' });
    return (request, response) => cache(request, response, () => response.end());
  };

  test.each([
    [{ ':authority': 'a.test', host: 'b.test' }, {}],
    [{}, { body: 'query' }],
  ])('in HTTP/2 with %j and %j', async (headers, options) => {
    const get = await overHttp2(listener());
    expect((await get('/', headers, options)).cacheStatus).toBe('cortado; fwd=bypass');
  });

  test('in HTTP/1.1 with two hosts', async () => {
    const { get } = clientOf((await listen(listener())).port);
    expect((await get('/', ['Host', 'a.test', 'Host', 'b.test'])).cacheStatus).toBe(
      'cortado; fwd=bypass',
    );
  });
});

test('Cache-Status knows of a late cookie that went round setHeader, as those of cookie-session do', async () => {
  const { get } = await behind((response) =>
    onHeaders(response, () =>
      OutgoingMessage.prototype.setHeader.call(response, 'set-cookie', 'a=1'),
    ),
  );
  const { status, cacheStatus } = await get();
  expect([status, cacheStatus]).toEqual([200, 'cortado; fwd=uri-miss; detail=set-cookie']);
});

test('a compressor in front is given a part only where the handler offers ranges', async () => {
  const { get } = await serveApp((cache) =>
    express().use(compression17({ threshold: 0 }), cache, ({ path }, response) => {
      if (path === '/file') response.set('accept-ranges', 'bytes');
      response.set(FRESH).send('whole');
    }),
  );
  const headers = { range: 'bytes=0-1', 'accept-encoding': 'gzip' };
  await Promise.all([get('/'), get('/file')]);
  const { status, bytes, cacheStatus } = await get('/', headers);
  expect([status, String(gunzipSync(bytes))]).toEqual([200, 'whole']);
  expect(cacheStatus).toContain('hit');
  expect((await get('/file', { range: 'bytes=0-1' })).text).toBe('wh');
});
