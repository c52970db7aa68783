// Who may be given whose response.
import { describe, expect, test } from 'vitest';
import { counting, FRESH, inProcess, respond } from './support/site.js';

const cc = (value) => ({ 'cache-control': value });
const TOKEN = { authorization: 'Bearer a' };
const COOKIE = { cookie: 'id=a' };

async function isShared(response, first, second, options = {}) {
  const { get } = inProcess(counting(response), { ttl: '1m', ...options });
  await get('/', first);
  return (await get('/', second)).text === 'v1';
}

describe('a shared cache', () => {
  test.each([
    ['private', cc('private, max-age=60'), {}],
    ['private', cc('PRIVATE="x-user", public'), {}],
    ['set-cookie', { ...FRESH, 'set-cookie': 'id=a' }, {}],
    ['authorization', FRESH, TOKEN],
    ['cookie', {}, COOKIE],
    ['status', cc('must-understand, max-age=60'), {}, 299],
    ['too-large', { ...FRESH, 'content-length': '9999999' }, {}],
  ])('refuses with detail=%s', async (detail, response, request, status = 200) => {
    const { get } = inProcess(counting(response, status), { ttl: '1m' });
    expect((await get('/', request)).cacheStatus).toBe(`cortado; fwd=uri-miss; detail=${detail}`);
    expect((await get()).text).toBe('v2');
  });

  test.each([
    [cc('public'), TOKEN],
    [cc('s-maxage=60'), TOKEN],
    [cc('max-age=60, must-revalidate'), TOKEN],
    [cc('public'), COOKIE],
    [FRESH, COOKIE],
  ])('shares %j, though it was asked for with %j', async (response, request) => {
    expect(await isShared(response, request, {})).toBe(true);
  });

  test.each([TOKEN, COOKIE])('guesses nothing about a request with %j', async (request) => {
    const { get } = inProcess(counting({}), { ttl: '1m' });
    const texts = [await get(), await get('/', request), await get()].map(({ text }) => text);
    expect(texts).toEqual(['v1', 'v2', 'v1']);
  });

  test('applies ttl to each cookie under Vary: Cookie', async () => {
    expect(await isShared({ vary: 'Cookie' }, COOKIE, COOKIE)).toBe(true);
    expect(await isShared({ vary: 'Cookie' }, COOKIE, { cookie: 'id=b' })).toBe(false);
  });

  test.each([{ 'set-cookie': 'id=a' }, cc('private'), cc('no-store')])(
    'drops a response that a 304 marks with %j',
    async (mark) => {
      const { get, clock } = inProcess((_, call) =>
        call === 2 ? respond(null, mark, 304) : respond(`v${call}`, { ...FRESH, etag: '"a"' }),
      );
      await get();
      clock.advance('1m');
      expect(await get()).toMatchObject({ text: 'v1', headers: mark });
      expect((await get()).cacheStatus).toBe('cortado; fwd=uri-miss; stored');
    },
  );
});

describe('a private cache', () => {
  const mode = { mode: 'private' };

  test('keeps private and authorised responses', async () => {
    expect(await isShared(cc('private, max-age=60'), TOKEN, TOKEN, mode)).toBe(true);
    expect(await isShared({ 'set-cookie': 'id=a' }, COOKIE, COOKIE, mode)).toBe(true);
  });

  test('keeps the responses to different tokens apart', async () => {
    expect(await isShared(FRESH, TOKEN, { authorization: 'Bearer b' }, mode)).toBe(false);
    expect(await isShared(FRESH, TOKEN, {}, mode)).toBe(false);
  });
});

describe('Vary', () => {
  test.each([
    ['x-a', undefined, undefined, true],
    ['x-a', undefined, '', false],
    ['x-a', undefined, 'undefined', false],
    ['x-a', '1', undefined, false],
    ['x-a', '1,2', '1 , 2', true],
    ['x-a', '"1,2"', '"1, 2"', false],
    ['x-a', 'a', 'A', false],
    ['accept-encoding', 'GZIP,br', 'gzip, br', true],
    ['accept-language', 'en, de', 'de, en', false],
    ['cookie', 'a=1,2', 'a=1, 2', false],
    ['constructor', '1', '2', false],
  ])('%s of %j and of %j match: %s', async (name, first, second, expected) => {
    const fields = (value) => (value === undefined ? {} : { [name]: value });
    expect(await isShared({ ...FRESH, vary: name }, fields(first), fields(second))).toBe(expected);
  });

  test('an expired variant hides no fresh one', async () => {
    const { get, clock } = inProcess((_, call) =>
      respond(`v${call}`, call === 1 ? { ...FRESH, vary: 'x-a' } : cc('max-age=1')),
    );
    await get('/', { 'x-a': '1' });
    expect((await get()).cacheStatus).toBe('cortado; fwd=vary-miss; stored');
    clock.advance('1s');
    expect((await get('/', { 'x-a': '1' })).text).toBe('v1');
  });

  test('the oldest variant goes past maxVariants', async () => {
    const { get } = inProcess(counting({ ...FRESH, vary: 'x-a' }), { maxVariants: 2 });
    const texts = [];
    for (const value of 'abccba') texts.push((await get('/', { 'x-a': value })).text);
    expect(texts).toEqual(['v1', 'v2', 'v3', 'v3', 'v2', 'v4']);
  });

  test('goes by the request as it came, whatever the handler does to it', async () => {
    const { get } = inProcess((request, call) => {
      request.headers.delete('x-a');
      return respond(`v${call}`, { ...FRESH, vary: 'x-a' });
    });
    await get('/', { 'x-a': '1' });
    expect((await get()).text).toBe('v2');
  });

  test('is not narrowed by a 304', async () => {
    const { get, clock } = inProcess((_, call) =>
      call === 2
        ? respond(null, { vary: 'Origin' }, 304)
        : respond(`v${call}`, { ...FRESH, etag: '"a"', vary: 'Origin, Accept-Encoding' }),
    );
    await get('/', { 'accept-encoding': 'gzip' });
    clock.advance('1m');
    await get('/', { 'accept-encoding': 'gzip' });
    expect((await get()).text).toBe('v3');
  });
});
