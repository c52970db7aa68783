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

describe('a response that gives no leave to share it', () => {
  test.each(
    [
      'no-cache',
      'must-revalidate',
      'max-age=0',
      'max-age=0, must-revalidate',
      'no-cache, max-age=60',
    ].flatMap((directives) => [
      [directives, 'cookie'],
      [directives, 'authorization'],
    ]),
  )(
    'under %s is not renewed for another %s by a tag that they have in common',
    async (directives, name) => {
      const headers = { ...cc(directives), etag: '"1"' };
      const { get } = inProcess(
        (request) =>
          request.headers.has('if-none-match')
            ? respond(null, headers, 304)
            : respond(`${request.headers.get(name)}`, headers),
        { ttl: '1m' },
      );
      const texts = [];
      for (const fields of [{ [name]: 'a' }, { [name]: 'b' }, {}, { [name]: 'a' }])
        texts.push((await get('/', fields)).text);
      expect(texts).toEqual(['a', 'b', 'null', 'a']);
    },
  );
});

describe("a tenant's cache", () => {
  const tenant = { keyBy: () => 'north' };

  test('applies ttl whatever the credentials', async () => {
    expect(await isShared({}, COOKIE, TOKEN, tenant)).toBe(true);
  });

  test.each([cc('private'), { 'set-cookie': 'id=a' }])(
    'keeps %j for one set of credentials',
    async (headers) => {
      expect(await isShared(headers, COOKIE, COOKIE, tenant)).toBe(true);
      expect(await isShared(headers, COOKIE, { cookie: 'id=b' }, tenant)).toBe(false);
    },
  );

  test("does not keep a visitor's new session", async () => {
    expect(await isShared({ 'set-cookie': 'id=a' }, {}, {}, tenant)).toBe(false);
  });

  test('competes with the others for maximumBytes', async () => {
    const keyBy = ({ headers }) => headers.get('x-user');
    const { get } = inProcess(() => respond(new Uint8Array(100_000)), {
      keyBy,
      maximumBytes: 550_000,
    });
    const users = Array.from({ length: 40 }, (_, user) => ({ 'x-user': `${user}` }));
    for (const user of users) await get('/', user);
    const kept = await Promise.all(
      users.map((user) => get('/', { ...user, ...cc('only-if-cached') })),
    );
    expect(kept.filter(({ status }) => status === 200)).toHaveLength(5);
  });
});
