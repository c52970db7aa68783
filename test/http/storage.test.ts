import { describe, expect, test, vi } from 'vitest';
import { PurgeLog } from '../../src/http/storage/purge-log.js';
import { createCacheManager } from '../../src/manager/index.js';
import { ManualClock } from '../../src/testing.js';
import { BASE, counting, FRESH, gate, inProcess, respond, until } from './support/site.js';

const named = () => createCacheManager().createCache('pages', { maximumSize: 100 });
const TAGGED = { ...FRESH, 'cache-tag': 'a b' };

describe.each([
  ['in memory', () => ({})],
  ['in a named cache', () => ({ cache: named() })],
])('%s', (_name, options) => {
  /** A site with one request held in its handler. */
  async function heldSite(extra = {}) {
    const origin = gate();
    const handler = async (_, call) => {
      if (call === 1) await origin.opened;
      return respond(`v${call}`, TAGGED);
    };
    const site = inProcess(handler, { ...options(), ...extra });
    const first = site.get();
    await until(() => site.seen.length === 1);
    const release = async () => {
      origin.open();
      return (await first).text;
    };
    return { ...site, release };
  }

  describe.each([
    ['purge', ({ cache }) => cache.purge(`${BASE}/#top`)],
    ['purgeTag', ({ cache }) => cache.purgeTag('b')],
    ['purgeAll', ({ cache }) => cache.purgeAll()],
    ['a PUT', ({ get }) => get('/', {}, { method: 'PUT' })],
  ])('%s during a miss', (_purge, purge) => {
    test('takes away its right to store', async () => {
      const site = await heldSite();
      await purge(site);
      expect(await site.release()).toBe('v1');
      expect((await site.get()).cacheStatus).toBe('cortado; fwd=uri-miss; stored');
    });

    test('makes a later request start afresh', async () => {
      const site = await heldSite();
      await purge(site);
      const { text } = await site.get();
      await site.release();
      expect((await site.get()).text).toBe(text);
    });
  });

  test('purges of other pages leave a miss its right to store', async () => {
    const { cache, release, get } = await heldSite();
    await Promise.all([cache.purge(`${BASE}/other`), cache.purgeTag('other')]);
    await release();
    expect((await get()).text).toBe('v1');
  });

  test('a slow response does not replace one that was asked for later', async () => {
    const { get, clock, release } = await heldSite();
    clock.advance(1);
    await get('/', { 'cache-control': 'no-cache' });
    await release();
    expect((await get()).text).toBe('v2');
  });

  test('a request waits for another no longer than maxWait', async () => {
    const { get, clock } = await heldSite({ maxWait: '2s' });
    const waiter = get();
    clock.advance('2s');
    expect((await waiter).text).toBe('v2');
  });

  test('with maxWait 0 it does not wait', async () => {
    expect((await (await heldSite({ maxWait: 0 })).get()).text).toBe('v2');
  });

  test('requests stop waiting for a page that is never stored', async () => {
    const origin = gate();
    const site = inProcess(async (_, call) => {
      if (call === 2) await origin.opened;
      return respond(`v${call}`, {});
    }, options());
    await site.get();
    const held = site.get();
    expect((await site.get()).text).toBe('v3');
    origin.open();
    await held;
  });

  test('one failure is enough for all the waiters that may be served stale', async () => {
    const headers = { 'cache-control': 'max-age=1, stale-if-error=9' };
    const origin = gate();
    const { get, clock, seen } = inProcess(
      (_, call) =>
        call > 1 ? origin.opened.then(() => respond('', {}, 503)) : respond('v1', headers),
      options(),
    );
    await get();
    clock.advance('1s');
    const pending = [get(), get(), get()];
    await until(() => seen.length === 2);
    origin.open();
    expect((await Promise.all(pending)).map(({ text }) => text)).toEqual(['v1', 'v1', 'v1']);
    expect(seen).toHaveLength(2);
  });

  test('variants that arrive together are all kept', async () => {
    const site = inProcess(counting({ ...FRESH, vary: 'x-a' }), { ...options(), maxWait: 0 });
    const all = () => Promise.all([...'abc'].map((value) => site.get('/', { 'x-a': value })));
    await all();
    await all();
    expect(site.seen).toHaveLength(3);
  });

  test.each([
    [201, { location: '/page' }, 'v3'],
    [200, { 'content-location': `${BASE}/page` }, 'v3'],
    [400, { location: '/page' }, 'v1'],
    [201, { location: 'http://[' }, 'v1'],
  ])('after a POST elsewhere gives %d with %j, the page is %s', async (status, headers, text) => {
    const { get } = inProcess(
      (_, call) => (call === 2 ? respond('', headers, status) : respond(`v${call}`)),
      options(),
    );
    await get('/page');
    await get('/form', {}, { method: 'POST' });
    expect((await get('/page')).text).toBe(text);
  });

  test('one origin cannot invalidate another', async () => {
    const { get } = inProcess(counting({ ...FRESH, location: `${BASE}/` }), options());
    await get();
    await get('http://shop.test/', {}, { method: 'POST' });
    expect((await get()).text).toBe('v1');
  });
});

test('memory holds no more than maximumBytes', async () => {
  const { get } = inProcess(() => respond(new Uint8Array(100_000)), { maximumBytes: 550_000 });
  const paths = Array.from({ length: 20 }, (_, page) => `/${page}`);
  for (const path of paths) await get(path);
  const kept = await Promise.all(paths.map((at) => get(at, { 'cache-control': 'only-if-cached' })));
  expect(kept.filter(({ status }) => status === 200)).toHaveLength(5);
});

test('the purge log forgets safely', () => {
  const log = new PurgeLog();
  log.addUrl('first');
  for (let count = 0; count < 20_000; count++) log.addUrl(`other ${count}`);
  expect(log.covers(0, 'first', [])).toBe(true);
  expect(log.covers(log.position - 4000, 'first', [])).toBe(false);
  expect(log.covers(log.position - 4000, 'other 16000', [])).toBe(true);
});

describe('a named cache', () => {
  // Stores outlive releases. This record must stay readable, so never edit it.
  const FORMAT_1 = [
    1,
    [
      200,
      '',
      [
        ['cache-control', 'max-age=60'],
        ['content-type', 'text/plain'],
        ['vary', 'x-a, x-b'],
        ['date', 'Thu, 01 Jan 1970 00:00:00 GMT'],
        ['content-length', '2'],
      ],
      new Uint8Array([118, 49]),
      [['x-a', '1'], ['x-b']],
      0,
      0,
    ],
  ];

  test('is given plain data, with a lifetime', async () => {
    const cache = createCacheManager().createCache('pages', { clock: new ManualClock() });
    const headers = { ...FRESH, 'content-type': 'text/plain', vary: 'x-a, x-b' };
    const { get, settled } = inProcess(counting(headers), { cache });
    await get('/', { 'x-a': '1' });
    await settled();
    const { value, expiresAfter } = await cache.getEntry(`${BASE}/`);
    expect([value, expiresAfter]).toEqual([FORMAT_1, 3_660_000]);
  });

  test('opens format 1, at the age that it has by now', async () => {
    const cache = named();
    await cache.set(`${BASE}/`, FORMAT_1);
    const { get, clock } = inProcess(() => respond('new'), { cache });
    clock.advance('45s');
    expect(await get('/', { 'x-a': '1' })).toMatchObject({ text: 'v1', headers: { age: '45' } });
  });

  test.each([
    ['text', 1],
    [null, 1],
    [[1, [200]], 1],
    [[1, FORMAT_1[1].with(2, [['x-a', 'line\r\nbreak']])], 1],
    [[2, 'from a later release'], 0],
  ])('takes %j for a miss, with %d reports', async (record, reports) => {
    const cache = named();
    await cache.set(`${BASE}/`, record);
    const { get, errors } = inProcess(counting(), { cache });
    expect([(await get()).text, (await get()).text]).toEqual(['v1', 'v1']);
    expect(errors).toHaveLength(reports);
  });

  test("keeps a private cache's responses from a shared one", async () => {
    const cache = named();
    const personal = inProcess(counting({ 'cache-control': 'private, max-age=60' }), {
      cache,
      mode: 'private',
    });
    await personal.get();
    await personal.settled();
    expect((await inProcess(() => respond('own'), { cache }).get()).text).toBe('own');
  });

  test('that could not delete a page neither serves it nor keeps it beside a new one', async () => {
    const cache = named();
    const { get, settled } = inProcess(counting({ ...FRESH, vary: 'x-a' }), { cache });
    await get('/', { 'x-a': 'old' });
    await settled();
    vi.spyOn(cache, 'delete').mockRejectedValue(new Error('down'));
    await get('/', {}, { method: 'PUT' });
    expect((await get('/', { 'x-a': 'old', 'cache-control': 'only-if-cached' })).status).toBe(504);
    await get('/', { 'x-a': 'new' });
    await settled();
    expect((await get('/', { 'x-a': 'new' })).text).toBe('v3');
    expect((await get('/', { 'x-a': 'old' })).text).toBe('v4');
  });

  test('that cannot store makes no request wait for another', async () => {
    const cache = named();
    await cache.close();
    const origin = gate();
    const handler = async (_, call) => {
      if (call === 2) await origin.opened;
      return respond(`v${call}`);
    };
    const { get, settled } = inProcess(handler, { cache });
    await get();
    await settled();
    const held = get();
    expect((await get()).text).toBe('v3');
    origin.open();
    await held;
  });

  test('that fails is reported and costs no request, but fails a purge', async () => {
    const cache = named();
    await cache.close();
    const site = inProcess(counting(), { cache });
    expect([(await site.get()).text, (await site.get()).text]).toEqual(['v1', 'v2']);
    expect(site.errors[0]).toMatchObject({ source: 'store', error: { code: 'CORTADO_CLOSED' } });
    await expect(site.cache.purge(BASE)).rejects.toMatchObject({ code: 'CORTADO_CLOSED' });
  });
});
