// The `cache` option over real stores. A node is an HTTP cache with a named cache of its own.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { createCacheManager } from '../../src/manager/index.js';
import { diskStore } from '../../src/stores/disk/index.js';
import { redisStore } from '../../src/stores/redis/index.js';
import { HOST, hasRedis, startRedis } from '../stores/redis-servers.js';
import { BASE, FRESH, gate, inProcess, respond, until } from './support/site.js';

const HEADERS = { ...FRESH, 'cache-tag': 'pages', vary: 'x-a' };
const CACHED_ONLY = { 'cache-control': 'only-if-cached' };

function onDisk() {
  const path = mkdtempSync(join(tmpdir(), 'cortado-http-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return () => diskStore({ path });
}

let prefixes = 0;

function onRedis({ port }) {
  const prefix = `test${++prefixes}`;
  return () => {
    // Without retries a command fails as soon as the server is gone, so no deadline need be short.
    const client = new Redis(port, HOST, { maxRetriesPerRequest: 0 }).on('error', () => {});
    onTestFinished(() => client.disconnect());
    return redisStore({ client, prefix, timeout: '30s' });
  };
}

/** Starts a node whose pages bear its name, unless it is given a handler. */
function startNode(
  store,
  name,
  handler = (_, call) => respond(`${name}${call}`, HEADERS),
  extra = {},
) {
  const options = { maximumSize: 100, store: store(), onError: () => {} };
  const pages = createCacheManager().createCache('pages', options);
  onTestFinished(() => pages.close());
  const site = inProcess(handler, { cache: pages, ...extra });
  const get = async (...request) => {
    const response = await site.get(...request);
    await site.settled();
    return response;
  };
  const lacks = async (...[path, headers]) =>
    (await site.get(path, { ...headers, ...CACHED_ONLY })).status === 504;
  const holds = async (...request) => !(await lacks(...request));
  return { ...site, pages, get, lacks, holds };
}

function testSharing(openStore) {
  test("a write on a node without keyBy reaches every user's page, however long its URL", async () => {
    const store = openStore();
    const keyBy = ({ headers }) => headers.get('x-user');
    const [reader, writer] = [startNode(store, 'a', undefined, { keyBy }), startNode(store, 'b')];
    const path = `/${'x'.repeat(5000)}`;
    const users = [{ 'x-user': 'ada' }, { 'x-user': 'bob' }];
    for (const user of users) await reader.get(path, user);
    for (const user of users) await until(() => reader.holds(path, user));
    await writer.get(path, {}, { method: 'PUT' });
    for (const user of users) await until(() => reader.lacks(path, user));
    expect([reader.errors, writer.errors]).toEqual([[], []]);
  });

  test('a response outlives its node, byte for byte and with its age and tags', async () => {
    const store = openStore();
    const bytes = Uint8Array.from({ length: 70_000 }, (_, at) => at % 256);
    const before = startNode(store, 'a', () => respond(bytes, HEADERS));
    await before.get();
    await before.pages.close();

    const after = startNode(store, 'b');
    after.clock.advance('45s');
    const response = await after.cache(BASE);
    expect(response.headers.get('cache-status')).toBe('cortado; hit; ttl=15');
    expect(Buffer.from(await response.arrayBuffer()).equals(bytes)).toBe(true);
    await after.cache.purgeTag('pages');
    expect(await after.lacks('/')).toBe(true);
  });

  test.each([
    ['purge', ({ cache }) => cache.purge(BASE)],
    ['purgeTag', ({ cache }) => cache.purgeTag('pages')],
    ['purgeAll', ({ cache }) => cache.purgeAll()],
    ['a PUT', ({ get }) => get('/', {}, { method: 'PUT' })],
  ])('%s on one node reaches the other', async (_name, purge) => {
    const store = openStore();
    const [a, b] = [startNode(store, 'a'), startNode(store, 'b')];
    await a.get();
    await until(() => b.holds('/'));
    expect((await b.get()).text).toBe('a1');
    await purge(b);
    await until(() => a.lacks('/'));
    expect((await a.get()).text).toBe('a2');
  });

  test('variants that two nodes store at once are all kept', async () => {
    const store = openStore();
    const origin = gate();
    const echo = ({ headers }) => origin.opened.then(() => respond(headers.get('x-a'), HEADERS));
    const nodes = [startNode(store, 'a', echo), startNode(store, 'b', echo)];
    const pending = nodes.map(({ get }, index) => get('/', { 'x-a': `${index}` }));
    await until(() => nodes.every(({ seen }) => seen.length === 1));
    origin.open();
    await Promise.all(pending);

    const { get, holds } = startNode(store, 'c');
    for (const value of '01') await until(() => holds('/', { 'x-a': value }));
    const kept = [await get('/', { 'x-a': '0' }), await get('/', { 'x-a': '1' })];
    expect(kept.map(({ text }) => text)).toEqual(['0', '1']);
  });

  test('a new variant does not bring back those that another node purged', async () => {
    const store = openStore();
    const [a, b] = [startNode(store, 'a'), startNode(store, 'b')];
    await a.get('/', { 'x-a': 'old' });
    // As when the news of the purge has yet to reach this node's memory.
    const copy = await a.pages.get(`${BASE}/`);
    Object.defineProperty(a.pages, 'get', { value: async () => copy });
    await b.cache.purgeTag('pages');
    await a.get('/', { 'x-a': 'new' });

    const { lacks, holds } = startNode(store, 'c');
    await until(() => holds('/', { 'x-a': 'new' }));
    expect(await lacks('/', { 'x-a': 'old' })).toBe(true);
  });
}

describe('on disk', () => testSharing(onDisk));

describe.skipIf(!hasRedis)('on Redis', () => {
  let server: Awaited<ReturnType<typeof startRedis>>;
  beforeAll(async () => {
    server = await startRedis(['--appendonly', 'yes', '--appendfsync', 'always']);
  });
  afterAll(() => server.stop());

  testSharing(() => onRedis(server));

  test('an outage costs no request, and what changed in it is not served afterwards', async () => {
    const store = onRedis(server);
    const node = startNode(store, 'a');
    await node.get();
    await server.kill();

    expect((await node.get('/', {}, { method: 'PUT' })).text).toBe('a2');
    expect((await node.get()).text).toBe('a3');
    expect(node.errors[0]).toMatchObject({ source: 'store', key: `${BASE}/` });
    await expect(node.cache.purgeTag('other')).rejects.toThrow(/Redis/);

    await server.restart();
    const other = startNode(store, 'b');
    await until(() => other.holds('/'));
    await until(async () => (await node.get('/elsewhere')).cacheStatus.includes('hit'));
    await until(() => other.lacks('/'));
    expect((await node.get()).cacheStatus).toBe('cortado; fwd=uri-miss; stored');
    expect((await node.get()).cacheStatus).toBe('cortado; hit; ttl=60');
  });
});
