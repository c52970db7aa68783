// One request's error does not replace a good page, and `Cache-Status` says what became of it.
import { describe, expect, test } from 'vitest';
import { createCacheManager } from '../../src/manager/index.js';
import { counting, FRESH, gate, inProcess, respond, until } from './support/site.js';

const RELOAD = { 'cache-control': 'no-cache' };

/** A page that answers `x-odd` with that status. */
function fragile(headers = FRESH, options = {}) {
  return inProcess((request, call) => {
    const status = request.headers.get('x-odd');
    return status ? respond('error', FRESH, Number(status)) : respond(`v${call}`, headers);
  }, options);
}

describe.each(['400', '403', '404', '410', '429', '500', '501', '503'])('a %s', (status) => {
  test.each([RELOAD, { 'if-match': '*' }, { 'x-a': 'another variant' }])(
    'to a request with %j leaves a fresh page alone',
    async (headers) => {
      const { get } = fragile({ ...FRESH, vary: 'x-a' });
      await get();
      expect((await get('/', { ...headers, 'x-odd': status })).cacheStatus).toMatch(
        /detail=error$/,
      );
      expect((await get()).text).toBe('v1');
    },
  );

  test('replaces a stale page only if it says that the page is gone', async () => {
    const { get, clock } = fragile();
    await get();
    clock.advance('1m');
    await get('/', { 'x-odd': status });
    expect((await get()).text).toBe(['404', '410'].includes(status) ? 'error' : 'v3');
  });
});

test('an error that was asked for first and comes last leaves the page alone', async () => {
  const origin = gate();
  const { get, seen } = inProcess((_, call) =>
    call === 1 ? origin.opened.then(() => respond('error', FRESH, 500)) : respond('page'),
  );
  const slow = get();
  await until(() => seen.length === 1);
  await get('/', RELOAD);
  origin.open();
  await slow;
  expect((await get()).text).toBe('page');
});

test('in a private cache, a refusal removes the stale page', async () => {
  const { get, clock, settled } = fragile(
    { 'cache-control': 'max-age=1, stale-while-revalidate=60' },
    { mode: 'private' },
  );
  await get();
  clock.advance('1s');
  await get('/', { 'x-odd': '403' });
  await settled();
  expect((await get()).status).toBe(403);
});

test.each([
  [{ 'if-match': '*' }, 200],
  [{ 'if-match': '"b", "a"' }, 200],
  [{ 'if-match': 'W/"a"' }, 412],
  [{ 'if-unmodified-since': new Date(0).toUTCString() }, 200],
  [{ 'if-unmodified-since': new Date(-1000).toUTCString() }, 412],
])('under minRequestMaxAge, the cache answers %j with %d', async (headers, status) => {
  const validators = { etag: '"a"', 'last-modified': new Date(0).toUTCString() };
  const { get, seen } = inProcess(counting({ ...FRESH, ...validators }), {
    minRequestMaxAge: '5s',
  });
  await get();
  expect([(await get('/', headers)).status, seen.length]).toEqual([status, 1]);
});

describe('Cache-Status does not say stored', () => {
  test('of a response that was purged on its way', async () => {
    const site = inProcess(async () => {
      await site.cache.purgeAll();
      return respond('page');
    });
    expect((await site.get()).cacheStatus).toBe('cortado; fwd=uri-miss; detail=purged');
  });

  test('of one that is larger than the whole cache', async () => {
    const headers = { ...FRESH, 'content-length': '5000' };
    const { get } = inProcess(() => respond(new Uint8Array(5000), headers), { maximumBytes: 4000 });
    expect((await get()).cacheStatus).toBe('cortado; fwd=uri-miss; detail=too-large');
  });

  test('while the store fails', async () => {
    const cache = createCacheManager().createCache('pages');
    await cache.close();
    expect((await inProcess(counting(), { cache }).get()).cacheStatus).toBe(
      'cortado; fwd=uri-miss',
    );
  });
});
