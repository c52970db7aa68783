import Fastify from 'fastify';
import { expect, test } from 'vitest';
import { cachedFetch, honoCache } from '../../src/http/index.js';
import { cacheMiddleware, fastifyCache } from '../../src/http/node/index.js';
import { createCache } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { counting, FRESH, inProcess, respond } from './support/site.js';

test.each([
  [{ tll: '1m' }, TypeError, 'has no option "tll" (set to "1m"). Did you mean ttl?'],
  [{ ttl: '60' }, RangeError, /^ttl must be .* with units .* but got "60"/],
  [{ mode: 'privat' }, RangeError, 'mode cannot be "privat". Did you mean private?'],
  [{ maxVariants: 0 }, RangeError, /^maxVariants must be a whole number from 1 up.* got 0/],
  [{ maxBodyBytes: '1mb' }, TypeError, /^maxBodyBytes must be a whole number.* got "1mb"/],
  [{ name: 'a; hit' }, RangeError, /^name must be a letter.* got "a; hit"/],
  [{ tagHeader: 'my tags' }, RangeError, /^tagHeader must be a header name.* got "my tags"/],
  [{ cache: new Map() }, TypeError, 'cache must be a named cache'],
  [{ cache: createCache() }, TypeError, 'cache must be a named cache'],
  [
    { cache: createCacheManager().createCache('pages'), maximumBytes: 5 },
    TypeError,
    'give that cache a maximumWeight',
  ],
  [{ keyBy: 'user' }, TypeError, 'keyBy must be a function'],
  [{ ignoreQuery: 'utm_*' }, TypeError, /^ignoreQuery must be an array.* got "utm_\*"/],
  [{ ignoreCookies: ['_ga', 1] }, TypeError, /^Each member of ignoreCookies must be.* got 1/],
  [{ targetedHeader: 'CDN Cache' }, RangeError, /^targetedHeader must be a header name/],
  [{ evictionPolicy: 'lur' }, RangeError, /^evictionPolicy must be a known policy/],
  [
    { cache: createCacheManager().createCache('pages'), evictionPolicy: 'lru' },
    TypeError,
    'give it to that cache',
  ],
  [{ clock: Date.now }, TypeError, 'clock must be an object with a now() method'],
  ['1m', TypeError, 'object, but got "1m"'],
])('%j is refused', (options, type, message) => {
  for (const create of [cacheMiddleware, honoCache, (given) => cachedFetch(fetch, given)]) {
    expect(() => create(options)).toThrow(type);
    expect(() => create(options)).toThrow(message);
  }
});

test('Fastify refuses a bad option, and not those of its own `register`', async () => {
  const register = (options) => Fastify().register(fastifyCache, options).ready();
  await expect(register({ tll: 1 })).rejects.toThrow('fastifyCache has no option "tll"');
  expect(await register({ logLevel: 'warn' })).toHaveProperty('httpCache');
});

test('cachedFetch needs a function that gives a response', async () => {
  expect(() => cachedFetch({ ttl: 1 })).toThrow('first argument of cachedFetch must be a function');
  await expect(inProcess(() => 'text').get()).rejects.toThrow('must be a Response, but got "text"');
});

test('purges say what they need', async () => {
  const { purge, purgeTag } = cacheMiddleware();
  await expect(purge('/page')).rejects.toThrow(/must be absolute.* got "\/page"/);
  await expect(purgeTag(['a'])).rejects.toThrow('must be a string, but got an array');
});

test('the name goes after those of caches nearer the origin', async () => {
  const { get } = inProcess(counting({ ...FRESH, 'cache-status': 'cdn; hit' }), { name: 'edge' });
  expect((await get()).cacheStatus).toBe('cdn; hit, edge; fwd=uri-miss; stored');
  expect((await get()).cacheStatus).toBe('cdn; hit, edge; hit; ttl=60');
});

test('tagHeader names the header with the tags', async () => {
  const headers = { ...FRESH, 'surrogate-key': 'a __proto__' };
  const { get, cache } = inProcess(counting(headers), { tagHeader: 'Surrogate-Key' });
  await get();
  await cache.purgeTag('__proto__');
  expect((await get()).text).toBe('v2');
});

test.each([
  [{ keyBy: () => ({ id: 1 }) }, 'The result of keyBy must be a string or undefined'],
  [{ keyBy: async () => 'ada' }, 'keyBy must not be asynchronous'],
  [{ bypass: async () => false }, 'bypass must not be asynchronous'],
])('a function that gives nonsense fails its request: %#', async (options, message) => {
  await expect(inProcess(counting(), options).get()).rejects.toThrow(message);
});

test.each([async () => true, () => JSON.parse('{')])(
  'a shouldStore that fails is reported, and stores nothing: %#',
  async (shouldStore) => {
    const { get, errors } = inProcess(counting(), { shouldStore });
    expect([(await get()).text, (await get()).text, errors.length]).toEqual(['v1', 'v2', 2]);
  },
);

test.each([
  ['a*', 'a', true],
  ['*b', 'ab', true],
  ['a*a', 'a', false],
  ['a*b*c', 'aXbYc', true],
  ['a*b*c', 'acb', false],
  ['a.c', 'abc', false],
  ['a', 'A', false],
])('the pattern %s ignores %s: %s', async (pattern, name, expected) => {
  const { get } = inProcess(counting(), { ignoreQuery: [pattern] });
  await get();
  expect((await get(`/?${name}=1`)).text === 'v1').toBe(expected);
});

test.each([
  ['lru', 200],
  ['fifo', 504],
])(
  'under the evictionPolicy %s, the page that is read last gives %d',
  async (evictionPolicy, status) => {
    const { get } = inProcess(() => respond(new Uint8Array(100_000)), {
      evictionPolicy,
      maximumBytes: 250_000,
    });
    for (const path of ['/a', '/b', '/a', '/c']) await get(path);
    expect((await get('/a', { 'cache-control': 'only-if-cached' })).status).toBe(status);
  },
);

test.each([
  ['max-age=20', 'no-store', 20],
  ['max-age=5, max-age=20;a=1, b=(1 "x"), no-store=?0', 'private', 20],
  ['no-store', 'max-age=10', 0],
  ['private', 'max-age=10', 0],
  ['no-cache="a, b", max-age=20', 'max-age=10', 0],
  // Valid, so Cache-Control and Expires do not count.
  ['other', 'max-age=10', 3],
  ['max-age="20"', 'max-age=10', 3],
  // Not a dictionary, so they do.
  ['', 'max-age=10', 10],
  ['Max-Age=20', 'max-age=10', 10],
  ['max-age =20', 'max-age=10', 10],
  ['max-age=20,', 'max-age=10', 10],
  ['max-age=20, &', 'max-age=10', 10],
])('a targetedHeader of %j beside %j lasts %d s', async (targeted, general, seconds) => {
  const expires = new Date(99_000).toUTCString();
  const headers = { 'cdn-cache-control': targeted, 'cache-control': general, expires };
  const { get } = inProcess(counting(headers), { targetedHeader: 'CDN-Cache-Control', ttl: '3s' });
  await get();
  const { cacheStatus, headers: sent } = await get();
  expect(Number(/hit; ttl=(\d+)/.exec(cacheStatus)?.[1] ?? 0)).toBe(seconds);
  expect(sent).toMatchObject(headers);
});
