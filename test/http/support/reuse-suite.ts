// What every adapter must do for one client at a time.
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { counting, FRESH, gate, respond, serve, until } from './site.js';

/** A resource whose version the test sets, and which answers 304 to its current tag. */
function versioned(cacheControl) {
  const resource = {
    version: 1,
    handler(request) {
      const headers = { 'cache-control': cacheControl, etag: `"${resource.version}"` };
      return request.headers.get('if-none-match') === headers.etag
        ? respond(null, headers, 304)
        : respond(`v${resource.version}`, headers);
    },
  };
  return resource;
}

export function testReuse(adapter) {
  describe('hits', () => {
    test('a response is served with its age until it is stale', async () => {
      const { get, clock } = await serve(adapter, counting());
      expect((await get()).cacheStatus).toBe('cortado; fwd=uri-miss; stored');
      clock.advance('59s');
      expect(await get()).toMatchObject({
        text: 'v1',
        headers: { age: '59', 'content-length': '2' },
        cacheStatus: 'cortado; hit; ttl=1',
      });
      clock.advance('1s');
      expect(await get()).toMatchObject({ text: 'v2', cacheStatus: 'cortado; fwd=stale; stored' });
    });

    test('the host and the query are part of the key', async () => {
      const { get } = await serve(adapter, counting());
      const texts = [];
      for (const [path, host] of [
        ['/', 'a.test'],
        ['/', 'b.test'],
        ['/?q', 'a.test'],
        ['/', 'A.test:80'],
      ]) {
        texts.push((await get(path, { host })).text);
      }
      expect(texts).toEqual(['v1', 'v2', 'v3', 'v1']);
    });

    test('a compressed body replays byte for byte, with its headers', async () => {
      const bytes = gzipSync('hello '.repeat(1000));
      const headers = { ...FRESH, 'content-encoding': 'gzip', 'x-note': 'caf\xe9, "%s"' };
      const { get, seen } = await serve(adapter, () => respond(bytes, headers));
      await get();
      expect(await get()).toMatchObject({ bytes, headers });
      expect(seen).toHaveLength(1);
    });

    test('headers set in front of the cache belong to each request', async () => {
      const { get, clock } = await serve(adapter, versioned('max-age=60').handler);
      const responses = [await get(), await get()];
      clock.advance('60s');
      responses.push(await get(), await get());
      expect(responses.map(({ headers }) => headers['x-request-id'])).toEqual(['1', '2', '3', '4']);
    });

    test('HEAD is answered from a GET, and never the other way round', async () => {
      const { get } = await serve(adapter, counting());
      await get('/', {}, { method: 'HEAD' });
      expect((await get()).text).toBe('v2');
      expect(await get('/', {}, { method: 'HEAD' })).toMatchObject({
        text: '',
        headers: { 'content-length': '2' },
        cacheStatus: 'cortado; hit; ttl=60',
      });
    });

    test('a range is cut from the whole', async () => {
      const { get } = await serve(adapter, () => respond('0123456789'));
      await get();
      expect(await get('/', { range: 'bytes=2-4' })).toMatchObject({
        status: 206,
        text: '234',
        headers: { 'content-range': 'bytes 2-4/10' },
      });
    });

    test('a response without a body is stored too', async () => {
      const { get } = await serve(adapter, () => respond(null, FRESH, 204));
      await get();
      expect(await get()).toMatchObject({ status: 204, cacheStatus: 'cortado; hit; ttl=60' });
    });

    test('cookies reach only the client they were set for', async () => {
      const cookies = ['a=1; Expires=Wed, 01 Jan 2031 00:00:00 GMT', 'b=2'];
      const headers = [
        ['cache-control', 'public, max-age=60'],
        ...cookies.map((cookie) => ['set-cookie', cookie]),
      ];
      const { get } = await serve(adapter, counting(headers));
      expect((await get()).headers['set-cookie']).toEqual(cookies);
      const second = await get();
      expect([second.text, second.headers['set-cookie']]).toEqual(['v1', undefined]);
    });
  });

  describe('validation', () => {
    test('a 304 from the handler renews the stored response', async () => {
      const { get, clock, seen } = await serve(adapter, versioned('max-age=60').handler);
      await get();
      clock.advance('60s');
      expect(await get('/', { 'if-none-match': '"0"' })).toMatchObject({
        status: 200,
        text: 'v1',
        cacheStatus: 'cortado; fwd=stale; fwd-status=304; ttl=60',
      });
      expect((await get()).cacheStatus).toBe('cortado; hit; ttl=60');
      expect(seen.map((headers) => headers['if-none-match'])).toEqual([undefined, '"1"']);
    });

    test('a changed resource stops answering 304 to its old tag', async () => {
      const resource = versioned('max-age=60');
      const { get, clock } = await serve(adapter, resource.handler);
      const ask = (etag) => get('/', { 'if-none-match': etag });
      await get();
      expect(await ask('"1"')).toMatchObject({ status: 304, text: '', headers: { etag: '"1"' } });
      resource.version = 2;
      clock.advance('60s');
      expect([(await ask('"1"')).text, (await ask('"1"')).text]).toEqual(['v2', 'v2']);
      expect((await ask('"2"')).status).toBe(304);
    });
  });

  describe('stale responses', () => {
    const WHILE_REVALIDATING = 'max-age=10, stale-while-revalidate=60';

    test('are served at once while one refresh runs', async () => {
      const origin = gate();
      const { get, clock, seen, settled, errors } = await serve(adapter, async (_, call) => {
        if (call > 1) await origin.opened;
        return respond(`v${call}`, { 'cache-control': WHILE_REVALIDATING });
      });
      await get();
      clock.advance('15s');
      expect((await get('/', { range: 'bytes=0-0' })).text).toBe('v');
      for (let reads = 0; reads < 3; reads++) {
        expect(await get()).toMatchObject({ text: 'v1', cacheStatus: 'cortado; hit; ttl=-5' });
      }
      await until(() => seen.length === 2);
      origin.open();
      await settled();
      expect(await get()).toMatchObject({ text: 'v2', headers: { 'x-request-id': '6' } });
      expect([seen.length, seen[1].range, errors]).toEqual([2, undefined, []]);
    });

    test('are renewed by a 304 in the background', async () => {
      const site = await serve(adapter, versioned(WHILE_REVALIDATING).handler);
      await site.get();
      site.clock.advance('15s');
      await site.get();
      await site.settled();
      expect(await site.get()).toMatchObject({ text: 'v1', cacheStatus: 'cortado; hit; ttl=10' });
      expect(site.seen[1]['if-none-match']).toBe('"1"');
    });

    test('outlive a refresh that fails, which is tried again', async () => {
      const { get, clock, settled } = await serve(adapter, (_, call) => {
        if (call === 2) throw new Error('down');
        return respond(`v${call}`, { 'cache-control': WHILE_REVALIDATING });
      });
      await get();
      clock.advance('15s');
      for (const text of ['v1', 'v1', 'v3']) {
        expect((await get()).text).toBe(text);
        await settled();
      }
    });

    test.each([
      ['a 503', () => respond('busy', { 'retry-after': '1' }, 503), 503],
      ['a throw', () => Promise.reject(new Error('down')), 500],
    ])('stand in for %s, for as long as they may', async (_name, fail, status) => {
      const headers = { 'cache-control': 'max-age=10, stale-if-error=20' };
      const site = await serve(adapter, (_, call) => (call > 1 ? fail() : respond('v1', headers)));
      await site.get();
      site.clock.advance('29s');
      const stale = await site.get();
      expect(stale).toMatchObject({ status: 200, statusMessage: 'OK', text: 'v1' });
      expect(stale.cacheStatus).toContain('detail=stale-if-error');
      expect(stale.headers['retry-after']).toBeUndefined();
      site.clock.advance('1s');
      expect((await site.get()).status).toBe(status);
    });
  });

  describe('removal', () => {
    test('an unsafe method invalidates its URL', async () => {
      const { get } = await serve(adapter, counting());
      await get();
      expect((await get('/', {}, { method: 'DELETE' })).cacheStatus).toBe('cortado; fwd=method');
      expect((await get()).text).toBe('v3');
    });

    test('purges remove a URL, a tag or everything', async () => {
      const { get, cache, base } = await serve(adapter, (request, call) =>
        respond(`v${call}`, { ...FRESH, 'cache-tag': `all, page-${request.url.at(-1)}` }),
      );
      const both = async () => [(await get('/a')).text, (await get('/b')).text];
      await both();
      await cache.purge(`${base}/a`);
      expect(await both()).toEqual(['v3', 'v2']);
      await cache.purgeTag('page-b');
      expect(await both()).toEqual(['v3', 'v4']);
      await cache.purgeAll();
      expect(await both()).toEqual(['v5', 'v6']);
    });
  });
}
