import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createIncrementalCacheHandler } from '../../src/next/index.js';
import { hasRedis } from '../stores/redis-servers.js';
import { newName, now, PATIENTLY, useRedis } from './support.js';

afterEach(() => vi.useRealTimers());

const stopTimers = () => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
const newClass = (options = {}) => createIncrementalCacheHandler({ name: newName(), ...options });
const PAGE = { kind: 'APP_PAGE' };
const FETCH = { kind: 'FETCH', revalidate: 60, tags: ['a'] };
const fetched = (body) => ({ kind: 'FETCH', data: { body }, revalidate: 60 });
const page = (fields = {}) => ({
  kind: 'APP_PAGE',
  html: '<p>☕</p>',
  rscData: Buffer.from([0, 255]),
  headers: { 'x-next-cache-tags': 'a,_N_T_/', link: ['1', '2'] },
  postponed: undefined,
  segmentData: new Map([['/_tree', Buffer.from([254])]]),
  ...fields,
});

test('a stale page or fetch looks due to Next.js, but not expired', async () => {
  const Handler = newClass();
  await new Handler().set('/', page(), { cacheControl: { revalidate: false } });
  await new Handler().set('key', fetched('tea'), { tags: ['a'] });
  await new Handler().revalidateTag('a', { expire: 60 });
  const { lastModified, cacheControl } = await new Handler().get('/', PAGE);
  expect(lastModified + cacheControl.revalidate * 1000).toBeLessThan(now());
  expect(cacheControl.expire).toBeUndefined();
  expect((await new Handler().get('key', FETCH)).lastModified).toBeLessThan(now() - 60_000);
});

test('a set that could answer either of two gets counts as the earlier', async () => {
  const handler = new (newClass())({ _requestHeaders: {} });
  await handler.get('key', FETCH);
  await handler.revalidateTag('a');
  await handler.get('key', FETCH);
  await handler.set('key', fetched('new'), FETCH);
  await handler.set('key', fetched('old'), FETCH);
  expect(await handler.get('key', FETCH)).toBeNull();
  await handler.set('key', fetched('newest'), FETCH);
  expect((await handler.get('key', FETCH)).value).toEqual(fetched('newest'));
});

test('a page with holes is kept without its partial payload', async () => {
  const Handler = newClass();
  await new Handler().set('/', page({ postponed: 'state' }), { isRoutePPREnabled: true });
  const { value } = await new Handler().get('/', PAGE);
  expect(value).toEqual(page({ postponed: 'state', rscData: undefined }));
});

describe('a miss with no set holds nobody up', () => {
  const PPR = { ...PAGE, isRoutePPREnabled: true };

  test.each([
    ['a navigation', { rsc: '1' }, PPR],
    ['an action', { 'next-action': '1' }, PPR],
    ['an image', {}, { kind: 'IMAGE' }],
  ])('if it is that of %s', async (_name, _requestHeaders, context) => {
    stopTimers();
    const Handler = newClass();
    await new Handler({ _requestHeaders }).get('/', context);
    expect(await new Handler({ _requestHeaders: {} }).get('/', context)).toBeNull();
  });

  test('once its request has turned to a fallback', async () => {
    stopTimers();
    const Handler = newClass();
    const request = { _requestHeaders: {} };
    await new Handler().set('/[id]', page(), { isFallback: true });
    await new Handler(request).get('/1', PPR);
    const waiting = new Handler({ _requestHeaders: {} }).get('/1', PPR);
    await new Handler(request).get('/[id]', { ...PPR, isFallback: true });
    expect(await waiting).toBeNull();
  });

  test('once its response has been sent', async () => {
    const Handler = newClass();
    const server = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const answered = fetch(`http://127.0.0.1:${server.address().port}`);
    const [request, response] = await once(server, 'request');
    stopTimers();
    await new Handler({ _requestHeaders: request.headers }).get('/', PAGE);
    const waiting = new Handler({ _requestHeaders: {} }).get('/', PAGE);
    response.end();
    expect(await waiting).toBeNull();
    await answered;
  });
});

describe.skipIf(!hasRedis)('through Redis', () => {
  const redis = useRedis();
  class Price {
    cents = 5;
  }

  test.each([
    ['a page', 'APP_PAGE', page(), page()],
    ['a page that was not found', 'PAGES', null, null],
    ['a route', 'APP_ROUTE', { kind: 'APP_ROUTE', body: Buffer.from([128]), status: 201 }],
    ['an image', 'IMAGE', { kind: 'IMAGE', buffer: Buffer.from([137]), revalidate: 60 }],
    [
      'props that are not plain',
      'PAGES',
      { kind: 'PAGES', html: '', pageData: { price: new Price() } },
      { kind: 'PAGES', html: '', pageData: { price: { cents: 5 } } },
    ],
  ])('%s arrives with its lifetimes', async (_name, kind, value, expected = value) => {
    const name = newName();
    const [One, Other] = [1, 2].map(() => newClass({ name, store: redis.store() }));
    const cacheControl = { revalidate: 5, expire: 600 };
    await new One().set('/', value, { cacheControl });
    const entry = await new Other().get('/', { kind });
    expect([entry.value, entry.cacheControl]).toStrictEqual([expected, cacheControl]);
  });

  test.each([
    ['is kept if nothing has replaced it', undefined, 3],
    ["does not replace another instance's render", page({ html: 'new' }), 60],
  ])('the page that Next.js sets again after a failure %s', async (_name, rendered, revalidate) => {
    const name = newName();
    const start = () => newClass({ name, store: redis.store() });
    const [Failing, Other] = [start(), start()];
    await new Failing().set('/', page(), { cacheControl: { revalidate: 60 } });
    await new Failing().revalidateTag('a', { expire: 600 });
    const request = new Failing();
    const { value } = await request.get('/', PAGE);
    if (rendered) {
      await new Other().get('/', PAGE);
      await new Other().set('/', rendered, { cacheControl: { revalidate } });
      const seen = async () => (await new Failing().get('/', PAGE)).value;
      await expect.poll(seen, PATIENTLY).toEqual(rendered);
    }
    await request.set('/', value, { cacheControl: { revalidate: 3 } });
    expect(await new (start())().get('/', PAGE)).toMatchObject({
      value: rendered ?? page(),
      cacheControl: { revalidate },
    });
  });

  test('a page that never expires still leaves the store', async () => {
    const name = newName();
    const Handler = newClass({ name, store: redis.store() });
    await new Handler().set('/', page(), { cacheControl: { revalidate: false } });
    const key = await redis.server.cli('KEYS', `*{${name}:responses:*:r:*`);
    expect(Math.round(Number(await redis.server.cli('TTL', key)) / 86_400)).toBe(30);
  });
});
