// The options that take a request or change one, which every adapter must obey.
import { describe, expect, test } from 'vitest';
import { counting, FRESH, respond, serve } from './site.js';

/** Reads a header of any adapter's own request. */
const headerOf = (request, name) =>
  request.header?.(name) ?? request.headers?.get?.(name) ?? request.headers?.[name];

const keyBy = (request) => headerOf(request, 'x-user');

/** Answers with all that it was shown. */
const echo = (request, call) => {
  const { pathname, search } = new URL(request.url);
  return respond(`${call} ${pathname}${search} ${request.headers.get('cookie')}`, {});
};

export function testOptions(adapter) {
  describe('keyBy', () => {
    const personal = (request, call) =>
      respond(`${request.headers.get('x-user')} ${call}`, {
        'cache-control': request.headers.has('x-user') ? 'private, max-age=60' : 'max-age=60',
        'cache-tag': 'pages',
      });

    async function everyone({ get }) {
      const texts = [];
      for (const headers of [{ 'x-user': 'ada' }, { 'x-user': 'bob' }, {}]) {
        texts.push((await get('/', headers)).text);
      }
      return texts;
    }

    test('gives each user a private cache, and others the shared one', async () => {
      const site = await serve(adapter, personal, { keyBy, maxVariants: 1 });
      const expected = ['ada 1', 'bob 2', 'null 3'];
      expect([await everyone(site), await everyone(site)]).toEqual([expected, expected]);
    });

    test('purges and unsafe methods reach them all', async () => {
      const site = await serve(adapter, personal, { keyBy });
      for (const purge of [
        () => site.cache.purge(site.base),
        () => site.cache.purgeTag('pages'),
        () => site.cache.purgeAll(),
        () => site.get('/', { 'x-user': 'eve' }, { method: 'PUT' }),
      ]) {
        const before = await everyone(site);
        await purge();
        expect((await everyone(site)).filter((text) => before.includes(text))).toEqual([]);
      }
    });
  });

  test('bypass neither reads nor stores, and a write still invalidates', async () => {
    const bypass = (request) => headerOf(request, 'x-preview') === '1';
    const { get } = await serve(adapter, counting(), { bypass });
    await get();
    expect(await get('/', { 'x-preview': '1' })).toMatchObject({
      text: 'v2',
      cacheStatus: 'cortado; fwd=bypass',
    });
    expect((await get()).text).toBe('v1');
    await get('/', { 'x-preview': '1' }, { method: 'PUT' });
    expect((await get()).text).toBe('v4');
  });

  test('shouldStore is asked once, and may refuse', async () => {
    const asked = [];
    const shouldStore = ({ status, headers }, request) =>
      asked.push([status, headers.get('cache-control'), headerOf(request, 'x-a')]) > 1;
    const { get } = await serve(adapter, counting(), { shouldStore });
    expect((await get('/', { 'x-a': '1' })).cacheStatus).toBe(
      'cortado; fwd=uri-miss; detail=should-store',
    );
    expect([(await get('/', { 'x-a': '2' })).text, (await get()).text]).toEqual(['v2', 'v2']);
    expect(asked).toEqual([
      [200, 'max-age=60', '1'],
      [200, 'max-age=60', '2'],
    ]);
  });

  describe('what is ignored', () => {
    const options = { ttl: '1m', ignoreQuery: ['utm_*', /^fbclid$/g], ignoreCookies: ['_ga*'] };

    test('is in neither the key nor the sight of the handler', async () => {
      const { get, cache, base } = await serve(adapter, echo, options);
      const texts = [
        await get('/?utm_source=a&q=%41&utm%5Fid=2', { cookie: '_ga=1; _ga_X=2' }),
        await get('/?q=%41&fbclid=1', { cookie: '_ga=2' }),
        await get('/?q=%41&fbclid=2'),
        await get('/?utm_id', { cookie: '_ga=1; id=7' }),
      ].map(({ text }) => text);
      expect(texts).toEqual([...Array(3).fill('1 /?q=%41 null'), '2 / id=7']);
      await cache.purge(`${base}/?q=%41&utm_id=3`);
      expect((await get('/?q=%41')).text).toBe('3 /?q=%41 null');
    });

    test('is seen where nothing is stored, and a write still finds the page', async () => {
      const { get } = await serve(adapter, echo, options);
      const headers = { cookie: '_ga=1' };
      await get();
      expect((await get('/?utm_id=1', { ...headers, 'cache-control': 'no-store' })).text).toBe(
        '2 /?utm_id=1 _ga=1',
      );
      expect((await get('/?utm_id=1', headers, { method: 'POST' })).text).toBe(
        '3 /?utm_id=1 _ga=1',
      );
      expect((await get()).text).toBe('4 / null');
    });

    test('is hidden from a refresh too', async () => {
      const headers = { 'cache-control': 'max-age=1, stale-while-revalidate=9' };
      const handler = async (...args) => respond(await echo(...args).text(), headers);
      const { get, clock, settled } = await serve(adapter, handler, options);
      await get();
      clock.advance('1s');
      await get('/?utm_id=1', { cookie: '_ga=1' });
      await settled();
      expect((await get()).text).toBe('2 / null');
    });
  });

  test('a field that names another site does not share the plain page', async () => {
    const { get } = await serve(adapter, counting(FRESH));
    const fields = [
      { 'x-forwarded-host': 'other.test' },
      { 'x-forwarded-proto': 'https' },
      { 'x-forwarded-port': '1' },
      { 'x-forwarded-prefix': '/other' },
      { forwarded: 'for=a;host=other.test' },
      { 'x-original-url': '/other' },
      { 'x-http-method-override': 'DELETE' },
    ];
    for (const headers of fields) await get('/', headers);
    expect((await get()).text).toBe(`v${fields.length + 1}`);
    expect((await get('/', { forwarded: 'for=b;host=other.test' })).text).toBe('v5');
  });
}
