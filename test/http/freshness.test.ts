import { describe, expect, test } from 'vitest';
import { parseDate } from '../../src/http/rules/dates.js';
import { counting, FRESH, inProcess, respond } from './support/site.js';

const cc = (value) => ({ 'cache-control': value });
/** The test clock starts at 0. */
const dateAt = (seconds) => new Date(seconds * 1000).toUTCString();

/** Whether a request made `seconds` after the first is answered from the cache. */
async function isReused(response, seconds, request = {}, options = {}) {
  const { get, clock } = inProcess(counting(response), options);
  await get();
  clock.advance(seconds * 1000);
  return (await get('/', request)).text === 'v1';
}

describe('lifetimes', () => {
  test.each([
    [cc('max-age=10, s-maxage=20'), {}, 20],
    [cc('max-age=10, s-maxage=20'), { mode: 'private' }, 10],
    [cc('MAX-AGE="10", max-age=20'), {}, 10],
    [cc('note="a, max-age=99", max-age=10'), {}, 10],
    [{ expires: dateAt(30) }, {}, 30],
    [{ ...cc('max-age=30'), age: '20' }, {}, 10],
    [{ ...cc('max-age=30'), age: '20,7200' }, {}, 10],
    [{ ...cc('max-age=30'), age: '20 , 7200' }, {}, 10],
    [{ ...cc('max-age=30'), age: 'old' }, {}, 30],
    [{ ...cc('max-age=30'), age: '-20' }, {}, 30],
    [{ ...cc('max-age=30'), age: '20.0' }, {}, 30],
    [{ ...cc('max-age=30'), date: dateAt(-25) }, {}, 5],
    [{ 'last-modified': dateAt(-1000) }, {}, 100],
    [{ 'last-modified': dateAt(-1e8) }, {}, 86_400],
    [{}, { ttl: '7s' }, 7],
    [{ 'last-modified': dateAt(-1000) }, { ttl: '7s' }, 7],
    [cc('max-age=10'), { ttl: '1h' }, 10],
    [cc('max-age=99999999999999999999'), {}, 2 ** 31],
    [{}, { ttl: Infinity }, 2 ** 31],
  ])('%j with %j lasts %d s', async (headers, options, seconds) => {
    expect(await isReused(headers, seconds - 0.001, {}, options)).toBe(true);
    expect(await isReused(headers, seconds, {}, options)).toBe(false);
  });

  test.each([
    cc('no-cache'),
    cc('no-store'),
    cc('max-age=0'),
    cc('max-age=soon'),
    { expires: '0' },
    { expires: '3600' },
    { age: '7200, 0' },
  ])('ttl does not rescue %j', async (headers) => {
    expect(await isReused(headers, 0, {}, { ttl: '1h' })).toBe(false);
  });

  test.each([302, 401, 500])('ttl does not cover a %d', async (status) => {
    const { get } = inProcess(counting({}, status), { ttl: '1h' });
    expect((await get()).cacheStatus).toBe('cortado; fwd=uri-miss; detail=status');
  });

  test('a slow handler does not use up the lifetime of its own response', async () => {
    const site = inProcess((_, call) => {
      site.clock.advance('5s');
      return respond(`v${call}`, cc('max-age=2'));
    });
    await site.get();
    expect((await site.get()).text).toBe('v1');
  });

  test.each([
    'Sun, 06 Nov 1994 08:49:37 GMT',
    'Sunday, 06-Nov-94 08:49:37 GMT',
    'Sun Nov  6 08:49:37 1994',
  ])('%s is a date', (text) => {
    expect(parseDate(text, Date.UTC(2030, 0))).toBe(Date.UTC(1994, 10, 6, 8, 49, 37));
  });
});

describe('what a request may ask', () => {
  test.each([
    ['max-age=30', 29, true],
    ['max-age=30', 30, false],
    ['max-age=0', 0, false],
    ['min-fresh=20', 40, true],
    ['min-fresh=20', 41, false],
    ['max-stale=10', 70, true],
    ['max-stale=10', 71, false],
    ['max-stale', 3000, true],
    ['max-stale, max-age=100', 100, false],
    ['no-cache', 0, false],
    ['no-store', 0, false],
  ])('%s after %d s of 60: reused is %s', async (directive, seconds, expected) => {
    expect(await isReused(FRESH, seconds, cc(directive))).toBe(expected);
  });

  test('Pragma counts only without Cache-Control', async () => {
    expect(await isReused(FRESH, 0, { pragma: 'no-cache' })).toBe(false);
    expect(await isReused(FRESH, 0, { pragma: 'no-cache', ...cc('max-age=9') })).toBe(true);
  });

  test('no-cache stores the new response, and no-store leaves the old', async () => {
    const { get } = inProcess(counting());
    await get();
    expect((await get('/', cc('no-cache'))).cacheStatus).toBe('cortado; fwd=request; stored');
    expect((await get('/', cc('no-store'))).text).toBe('v3');
    expect((await get()).text).toBe('v2');
  });

  test('only-if-cached never reaches the handler', async () => {
    const { get, clock, seen } = inProcess(counting(cc('max-age=1, stale-while-revalidate=9')));
    const status = async () => (await get('/', cc('only-if-cached'))).status;
    expect(await status()).toBe(504);
    await get();
    clock.advance('5s');
    expect(await status()).toBe(200);
    clock.advance('5s');
    expect([await status(), seen.length]).toEqual([504, 1]);
  });

  test.each(['max-age=0', 'no-cache', 'no-store', 'min-fresh=600'])(
    'minRequestMaxAge is a floor under %s',
    async (directive) => {
      expect(await isReused(FRESH, 4, cc(directive), { minRequestMaxAge: '5s' })).toBe(true);
      expect(await isReused(FRESH, 5, cc(directive), { minRequestMaxAge: '5s' })).toBe(false);
    },
  );

  test('minRequestMaxAge makes no response last longer', async () => {
    expect(await isReused(cc('max-age=1'), 1, {}, { minRequestMaxAge: '5s' })).toBe(false);
  });

  test('keepStale limits what max-stale can get', async () => {
    expect(await isReused(FRESH, 69, cc('max-stale'), { keepStale: '10s' })).toBe(true);
    expect(await isReused(FRESH, 70, cc('max-stale'), { keepStale: '10s' })).toBe(false);
  });
});

describe('staleness', () => {
  test.each([
    cc('max-age=1, must-revalidate'),
    cc('max-age=1, proxy-revalidate'),
    cc('s-maxage=1'),
    cc('no-cache'),
    cc('max-age=0'),
    {},
  ])('max-stale cannot get %j', async (headers) => {
    expect(await isReused({ ...headers, etag: '"a"' }, 2, cc('max-stale'))).toBe(false);
  });

  test.each([
    ['max-age=1', {}, 10, true],
    ['max-age=1', {}, 11, false],
    ['s-maxage=1', {}, 2, true],
    ['max-age=1, must-revalidate', {}, 2, false],
    ['max-age=1', cc('max-age=60'), 2, false],
  ])('%s while revalidating for 10 s, to %j after %d s: %s', async (own, request, at, expected) => {
    expect(await isReused(cc(`${own}, stale-while-revalidate=10`), at, request)).toBe(expected);
  });

  test.each([
    ['max-age=1, stale-if-error=10', {}, 500, 200],
    ['max-age=1, stale-if-error=10', {}, 501, 501],
    ['max-age=1, stale-if-error=10', {}, 404, 404],
    ['max-age=1, stale-if-error=10, must-revalidate', {}, 500, 500],
    ['max-age=1', cc('stale-if-error=10'), 504, 200],
    ['max-age=1', {}, 500, 500],
  ])('%s, asked with %j, turns a %d into a %d', async (own, request, failure, expected) => {
    const site = inProcess((_, call) =>
      call > 1 ? respond('', {}, failure) : respond('', cc(own)),
    );
    await site.get();
    site.clock.advance('2s');
    expect((await site.get('/', request)).status).toBe(expected);
  });

  test.each([
    ['stale-if-error', 'load'],
    ['stale-while-revalidate', 'refresh'],
  ])('a failure that %s hides is reported once', async (directive, source) => {
    const error = new Error('down');
    const { get, clock, errors, settled } = inProcess((_, call) =>
      call > 1 ? Promise.reject(error) : respond('v1', cc(`max-age=1, ${directive}=9`)),
    );
    await get();
    clock.advance('2s');
    expect((await get()).text).toBe('v1');
    await settled();
    expect(errors).toEqual([{ error, source, key: 'https://shop.test/' }]);
  });
});
