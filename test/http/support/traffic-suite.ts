// What every adapter must do with streams, and with many clients at once.
import { once } from 'node:events';
import { text as readText } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { FRESH, gate, respond, serve, spout, until } from './site.js';

const nextChunk = async (response) => {
  await once(response, 'readable');
  return String(response.read());
};

export function testTraffic(adapter) {
  /** Sends one request per set of headers, and holds the handler until all have arrived. */
  async function crowd(requests, handler) {
    const origin = gate();
    const site = await serve(adapter, async (request, call) => {
      await origin.opened;
      return handler(request, call);
    });
    const pending = requests.map((headers) => site.get('/', headers));
    await site.arrived(requests.length);
    origin.open();
    return { ...site, responses: await Promise.all(pending) };
  }

  /** A site whose first response is a stream that the test writes, and whose others are whole. */
  async function streaming(headers = FRESH, options = {}) {
    const source = spout();
    const handler = (_, call) => (call > 1 ? respond(`v${call}`) : respond(source.body, headers));
    const site = await serve(adapter, handler, options);
    source.write('first ');
    const response = await site.open();
    expect(await nextChunk(response)).toBe('first ');
    return { ...site, source, response };
  }

  describe('concurrent misses', () => {
    test('reach the handler once', async () => {
      const { responses, seen } = await crowd(Array(20).fill({}), () => respond('shared'));
      expect(responses.map(({ text }) => text)).toEqual(Array(20).fill('shared'));
      expect(responses.filter((one) => one.cacheStatus.includes('collapsed'))).toHaveLength(19);
      expect(seen).toHaveLength(1);
    });

    test.each([
      ['private', { 'cache-control': 'private, max-age=60' }, 'x-user'],
      ['no-store', { 'cache-control': 'no-store' }, 'x-user'],
      ['setting a cookie', { ...FRESH, 'set-cookie': 'id=1' }, 'x-user'],
      ['authorised', FRESH, 'authorization'],
      ['varying', { ...FRESH, vary: 'X-User' }, 'x-user'],
      ['varying on everything', { ...FRESH, vary: '*' }, 'x-user'],
    ])('never share a response that proves %s', async (_name, headers, identity) => {
      const users = ['a', 'b', 'c', 'd', 'e'];
      const { responses } = await crowd(
        users.map((user) => ({ [identity]: user })),
        (request) => respond(request.headers.get(identity), headers),
      );
      expect(responses.map(({ text }) => text)).toEqual(users);
    });

    test('reach the handler once for each variant', async () => {
      const languages = [...'abcabcabcabc'];
      const { responses, seen } = await crowd(
        languages.map((language) => ({ 'accept-language': language })),
        ({ headers }) =>
          respond(headers.get('accept-language'), { ...FRESH, vary: 'Accept-Language' }),
      );
      expect(responses.map(({ text }) => text)).toEqual(languages);
      expect(seen).toHaveLength(3);
    });

    test('do not share a failure', async () => {
      const { responses } = await crowd([{}, {}, {}], (_, call) =>
        call === 1 ? Promise.reject(new Error('down')) : respond('fine'),
      );
      expect(responses.map(({ status }) => status).sort()).toEqual([200, 200, 500]);
    });

    test('find a new leader when the first client leaves', async () => {
      const { response, get, arrived, seen } = await streaming();
      const waiters = [get(), get(), get()];
      await arrived(4);
      response.destroy();
      expect((await Promise.all(waiters)).map(({ text }) => text)).toEqual(['v2', 'v2', 'v2']);
      expect(seen).toHaveLength(2);
    });
  });

  describe('streams', () => {
    test('a miss reaches its client as it is produced, and is then stored', async () => {
      const { source, response, get } = await streaming();
      source.write('second');
      source.close();
      expect(await readText(response)).toBe('second');
      expect((await get()).text).toBe('first second');
    });

    test('one that is cut short is not stored', async () => {
      const { source, response, get } = await streaming();
      const over = readText(response).catch(() => {});
      source.fail();
      await over;
      expect((await get()).text).toBe('v2');
    });

    test('one past maxBodyBytes arrives whole, and is not stored', async () => {
      const { source, response, get } = await streaming(FRESH, { maxBodyBytes: 10 });
      source.write('second ');
      expect(await nextChunk(response)).toBe('second ');
      expect((await get()).text).toBe('v2');
      source.write('third');
      source.close();
      expect(await readText(response)).toBe('third');
    });

    test('server-sent events hold nobody up', async () => {
      const { response, get } = await streaming({ ...FRESH, 'content-type': 'text/event-stream' });
      expect(response.headers['cache-status']).toBe('cortado; fwd=uri-miss; detail=stream');
      expect((await get()).text).toBe('v2');
    });

    test('any other endless one holds others up for a second', async () => {
      const { get, arrived, clock } = await streaming();
      const waiter = get();
      await arrived(2);
      clock.advance('1s');
      expect((await waiter).text).toBe('v2');
    });

    test('a refresh lets go of an endless one', async () => {
      const source = spout();
      const headers = { 'cache-control': 'max-age=1, stale-while-revalidate=60' };
      const handler = (_, call) => respond(call === 2 ? source.body : `v${call}`, headers);
      const { get, clock, settled } = await serve(adapter, handler, { maxBodyBytes: 4 });
      await get();
      clock.advance('1s');
      source.write('more than fits');
      expect((await get()).text).toBe('v1');
      await settled();
      await until(() => source.isCancelled);
      expect((await get()).text).toBe('v3');
    });
  });
}
