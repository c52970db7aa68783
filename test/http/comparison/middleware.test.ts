// The rule, by comparison: with the cache in place, each client gets what the same application
// gives it without one. The stacks of middleware and the traffic are random, from a fixed seed.
import { gunzipSync } from 'node:zlib';
import express from 'express';
import express4 from 'express4';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { clientOf, listen, overHttp2 } from '../support/loopback.js';
import { instruments } from '../support/site.js';
import { onExpress, onFastify, onHono, onNode } from './applications.js';
import { ORIGINS, PAGES } from './pages.js';

const SEED = 9111;
const STACKS = 20;
const STEPS = 40;

const HOSTS = ['shop.test', 'shop.test:1', 'blog.test'];

const COMPARED = [
  'access-control-allow-origin',
  'cache-control',
  'content-security-policy',
  'content-type',
  'server-timing',
  'set-cookie',
  'x-frame-options',
];

const side = fc.constantFrom(undefined, 'in front', 'behind');
const seldom = (...values) =>
  fc.constantFrom(undefined, undefined, undefined, undefined, ...values);

const stacks = fc.record({
  compression: side,
  cors: side,
  helmet: side,
  isOldCompression: fc.boolean(),
  nonce: fc.boolean(),
  session: fc.boolean(),
  rolling: fc.boolean(),
  timing: fc.boolean(),
  trustProxy: fc.boolean(),
  visitCookie: seldom(true, true),
});

const steps = fc.record({
  page: fc.nat(2),
  user: fc.constantFrom('guest', 'guest', 'guest', 'ada', 'bob', 'token'),
  // Fresh, to be refreshed, and past that.
  seconds: fc.constantFrom(...Array(12).fill(0), 11, 11, 50),
  isWrite: seldom(true),
  body: seldom('a query'),
  version: fc.constantFrom('1.x', '2.x', '9.x'),
  headers: fc.record({
    host: fc.constantFrom(...Array(5).fill('shop.test'), ...HOSTS),
    'accept-encoding': fc.constantFrom('gzip', 'gzip', 'identity'),
    'cache-control': seldom('no-cache'),
    origin: seldom(...ORIGINS),
    'x-forwarded-host': seldom('shop.test'),
    'x-odd': seldom('1'),
  }),
});

async function overHttp1(listener) {
  const { get } = clientOf((await listen(listener)).port);
  return (path, headers, options) => {
    const length = options.body && { 'content-length': options.body.length };
    return get(path, { ...headers, ...length }, options);
  };
}

async function withAuthority(listener) {
  const get = await overHttp2(listener);
  return (path, { host, ...headers }, options) =>
    get(path, { ':authority': host, ...headers }, options);
}

/** What a client can tell of a response, but for how it was compressed and framed. */
function observe({ status, headers, bytes }, accepted) {
  const coding = headers['content-encoding'];
  const vary = new Set(headers.vary?.toLowerCase().split(/, */));
  // A compressor leaves a short body alone once it knows the length, as it does of a hit.
  vary.delete('accept-encoding');
  let text = 'undecodable';
  try {
    text = String(coding ? gunzipSync(bytes) : bytes);
  } catch {}
  return {
    status,
    // Error pages hold a stack trace.
    body: status === 500 ? '' : text.replace(/ {100,}$/, (filler) => ` +${filler.length}`),
    isAcceptable: !coding || coding === accepted,
    vary: [...vary].sort().join(),
    ...Object.fromEntries(COMPARED.map((name) => [name, headers[name]?.toString()])),
  };
}

/** The answers that the manual allows in place of a request's own. */
function isAllowed(path, headers, got) {
  // A page with a lifetime is shared, whatever the handler would have made of this request.
  if (path === '/fragile') return headers['x-odd'] && got.body === 'page';
  return path === '/marked-late' && got.body === 'for guest' && got['cache-control'] !== 'private';
}

/** Sends the same traffic to both applications, and notes each difference. */
async function compare(build, connect, stack, paths, traffic, report) {
  const { options, clock, settled, errors } = instruments(undefined, { ttl: '20s' });
  const plain = await connect(await build(stack));
  const cached = await connect(await build(stack, options));
  let turn = 0;
  const both = async (path, given, init) => {
    const fields = Object.entries({ ...given, 'x-turn': String(++turn) });
    const headers = Object.fromEntries(fields.filter(([, value]) => value !== undefined));
    return Promise.all([plain(path, headers, init), cached(path, headers, init)]);
  };
  const credentials = { guest: {}, token: { authorization: 'Bearer eve' } };
  for (const name of ['ada', 'bob']) {
    const [{ headers }] = await both(
      '/login',
      { host: 'shop.test', 'x-name': name },
      { method: 'POST' },
    );
    const cookies = headers['set-cookie'].map((line) => line.split(';')[0]);
    credentials[name] = { cookie: cookies.filter((pair) => !pair.startsWith('visit')).join('; ') };
  }

  for (const { page, user, seconds, isWrite, body, version, headers: own } of traffic) {
    const path = paths[page];
    const headers = { ...own, ...credentials[user] };
    if (path === '/versioned') headers['accept-version'] = version;
    clock.advance(seconds * 1000);
    if (isWrite && path === '/public') {
      for (const host of HOSTS) await both(path, { host }, { method: 'POST' });
    }
    const responses = await both(path, headers, { body: path === '/search' ? body : undefined });
    await settled();
    const [wanted, got] = responses.map((response) => observe(response, own['accept-encoding']));
    const { cacheStatus = '' } = responses[1];
    if (/; hit|fwd-status=304/.test(cacheStatus)) report.reused++;

    const note = (aspect, detail) => {
      report.faults[`${path} ${aspect}`] ??=
        `turn ${turn}, ${user}: ${detail} (${cacheStatus}) under ${JSON.stringify(stack)}`;
    };
    const hasOwnCookie = got['set-cookie'] && !got['cache-control']?.includes('public');
    if (/stored/.test(cacheStatus) && (hasOwnCookie || got['cache-control']?.includes('private'))) {
      note('cache-status', 'what is personal is said to be stored');
    }
    if (isAllowed(path, own, got)) continue;
    for (const aspect of Object.keys(wanted)) {
      if (got[aspect] !== wanted[aspect]) note(aspect, `${got[aspect]} for ${wanted[aspect]}`);
    }
  }
  expect(errors.filter(({ key }) => !key.endsWith('/fragile'))).toEqual([]);
}

const COMMON = Object.keys(PAGES);

// Hono's server replaces the global `Request` and `Response`, so it comes last.
test.each([
  ['node:http', onNode, overHttp1, COMMON],
  [
    'node:http2',
    (stack, options) => onNode({ ...stack, compression: undefined, session: false }, options),
    withAuthority,
    COMMON,
  ],
  ['Express 5', onExpress(express), overHttp1, COMMON],
  ['Express 4', onExpress(express4), overHttp1, COMMON],
  ['Fastify', onFastify, overHttp1, [...COMMON, '/versioned']],
  // The cache cannot see what Hono's middleware in front does after `next()`.
  ['Hono', onHono, overHttp1, [...COMMON.filter((path) => path !== '/marked-late'), '/raw']],
])(
  '%s answers as it does without a cache',
  { timeout: 180_000 },
  async (_name, build, connect, pages) => {
    const traffic = fc.array(steps, { minLength: STEPS, maxLength: STEPS });
    const runs = fc.sample(fc.tuple(stacks, traffic), {
      seed: SEED,
      numRuns: STACKS,
      unbiased: true,
    });
    const report = { faults: {}, reused: 0 };
    for (const [run, [stack, requests]] of runs.entries()) {
      // A few pages at a time, so that requests meet what earlier ones have left.
      const paths = [0, 1, 2].map((at) => pages[(3 * run + at) % pages.length]);
      await compare(build, connect, stack, paths, requests, report);
    }
    expect(report.faults).toEqual({});
    // A cache that stored nothing would pass too.
    expect(report.reused).toBeGreaterThan((STACKS * STEPS) / 10);
  },
);
