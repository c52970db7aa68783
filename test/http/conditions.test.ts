import { describe, expect, test } from 'vitest';
import { FRESH, inProcess, respond } from './support/site.js';

const MODIFIED = 'Mon, 01 Dec 1969 00:00:00 GMT';
const EARLIER = 'Sun, 30 Nov 1969 00:00:00 GMT';
const VALIDATED = { ...FRESH, etag: '"a,b"', 'last-modified': MODIFIED };

async function askStored(request, headers = VALIDATED, status = 200) {
  const { get } = inProcess((_, call) => respond(call > 1 ? 'new' : '0123456789', headers, status));
  await get();
  return get('/', request);
}

/** A site whose stored response is stale, and whose handler next gives `second`. */
async function staleSite(second, stored = VALIDATED) {
  const site = inProcess((_, call) => (call === 2 ? second : respond(`v${call}`, stored)));
  await site.get();
  site.clock.advance('1m');
  return site;
}

describe("a client's conditions", () => {
  test.each([
    [{ 'if-none-match': '"x", W/"a,b"' }, 304],
    [{ 'if-none-match': '*' }, 304],
    [{ 'if-none-match': '"a"' }, 200],
    [{ 'if-none-match': '"x"', 'if-modified-since': MODIFIED }, 200],
    [{ 'if-modified-since': MODIFIED }, 304],
    [{ 'if-modified-since': EARLIER }, 200],
    [{ 'if-modified-since': 'lately' }, 200],
  ])('%j gives %d', async (request, status) => {
    expect(await askStored(request)).toMatchObject({ status, cacheStatus: 'cortado; hit; ttl=60' });
  });

  test('do not apply to an error', async () => {
    expect((await askStored({ 'if-none-match': '*' }, VALIDATED, 404)).status).toBe(404);
  });

  test.each([{ 'if-match': '"x"' }, { 'if-unmodified-since': EARLIER }])(
    '%j is left to the handler',
    async (request) => expect((await askStored(request)).text).toBe('new'),
  );
});

describe('ranges', () => {
  test.each([
    ['bytes=0-0', 206, '0'],
    ['bytes=7-', 206, '789'],
    ['bytes=-2', 206, '89'],
    ['bytes=8-99', 206, '89'],
    ['bytes=-99', 206, '0123456789'],
    ['bytes=10-', 416, ''],
    ['bytes=-0', 416, ''],
    ['bytes=5-2', 200, '0123456789'],
    ['bytes=-', 200, '0123456789'],
    ['bytes=0-1,4-5', 200, '0123456789'],
    ['lines=0-1', 200, '0123456789'],
  ])('%s gives %d', async (range, status, text) => {
    const headers = { 'content-length': String(text.length) };
    expect(await askStored({ range })).toMatchObject({ status, text, headers });
  });

  test.each([
    ['"a,b"', 206],
    ['W/"a,b"', 200],
    ['"x"', 200],
    [MODIFIED, 206],
    [EARLIER, 200],
  ])('If-Range: %s gives %d', async (condition, status) => {
    expect((await askStored({ range: 'bytes=0-1', 'if-range': condition })).status).toBe(status);
  });

  test('a part from the handler is not taken for the whole', async () => {
    const { get } = inProcess((_, call) => respond(`v${call}`, FRESH, call > 1 ? 200 : 206));
    await get('/', { range: 'bytes=0-1' });
    expect((await get()).text).toBe('v2');
  });
});

describe('renewal', () => {
  test('a 304 updates the headers, but not those of the body', async () => {
    const update = { 'cache-control': 'max-age=5', 'x-note': 'new', 'content-length': '0' };
    const { get } = await staleSite(respond(null, update, 304));
    await get();
    expect(await get()).toMatchObject({
      text: 'v1',
      headers: { 'x-note': 'new', 'content-length': '2', age: '0' },
      cacheStatus: 'cortado; hit; ttl=5',
    });
  });

  test('a 304 with another tag renews nothing if the date may have matched', async () => {
    const { get } = await staleSite(respond(null, { etag: '"c"' }, 304));
    expect([(await get()).text, (await get()).text]).toEqual(['v1', 'v3']);
  });

  test("a 304 to the client's own tag is the client's", async () => {
    const { get } = await staleSite(respond(null, { etag: '"c"' }, 304), FRESH);
    expect((await get('/', { 'if-none-match': '"c"' })).status).toBe(304);
    expect((await get()).text).toBe('v3');
  });

  test.each([
    ['"a,b"', 'v1'],
    ['"c"', 'v3'],
  ])('after a HEAD finds the tag %s, a GET gives %s', async (etag, text) => {
    const { get } = await staleSite(respond(null, { ...FRESH, etag }));
    await get('/', {}, { method: 'HEAD' });
    expect((await get('/', { 'cache-control': 'max-stale' })).text).toBe(text);
  });
});
