import { expect, onTestFinished, test } from 'vitest';
import { cacheEndpoint, cachePolicy } from '../../src/route/index.js';
import { diskStore } from '../../src/stores/disk/index.js';
import { redisStore } from '../../src/stores/redis/index.js';
import { ManualClock } from '../../src/testing.js';
import { CLIENTS } from '../stores/clients.js';
import { eventually, temporaryFolder } from '../stores/fixture.js';
import { hasRedis, startRedis } from '../stores/redis-servers.js';
import { countingStep, openManager, operate, send } from './fixture.js';

const open = (query: string, diskPath: string, cacheManager = openManager()) =>
  cacheEndpoint(`cache://books?${query}`, { cacheManager, diskPath });

test.each([
  ['overflowToDisk=true', undefined],
  ['diskPersistent=true', 'A'],
])('%s finds what memory has no room for, and after a restart %o', async (option, survivor) => {
  const folder = temporaryFolder();
  const books = open(`maxElementsInMemory=1&${option}`, folder);
  for (const key of 'abc') await operate(books, 'ADD', key, key.toUpperCase());
  for (const key of 'abc') expect((await operate(books, 'GET', key)).body).toBe(key.toUpperCase());
  await books.cache.close();
  expect((await operate(open(option, folder), 'GET', 'a')).body).toBe(survivor);
});

test.each([
  ['expire', 'a'],
  ['expireByTag', 'shelf'],
])("%s leaves an endpoint's record on disk as a fallback", async (method, argument) => {
  const cacheManager = openManager({ onError() {} });
  const { cache } = open('diskPersistent=true&staleIfError=1h', temporaryFolder(), cacheManager);
  await cache.set('a', 'Emma', { tags: ['shelf'] });
  await cache[method](argument);
  expect(await cache.has('a')).toBe(false);
  expect(await cache.getOrLoad('a', () => Promise.reject(new Error('down')))).toBe('Emma');
});

test("takes the URI in Camel's manual, mistake and all", async () => {
  const uri =
    'cache://MyApplicationCache?maxElementsInMemory=1000' +
    '&memoryStoreEvictionPolicy=MemoryStoreEvictionPolicy.LFU&overflowToDisk=true&eternal=true' +
    '&timeToLiveSeconds=300&timeToIdleSeconds=true&diskPersistent=true' +
    '&diskExpiryThreadIntervalSeconds=300';
  const operations = [];
  const options = { diskPath: temporaryFolder(), cacheManager: openManager(), onWarning() {} };
  const books = cacheEndpoint(uri, options);
  books.consume(({ headers }) => operations.push([headers.CACHE_OPERATION, headers.CACHE_KEY]));
  await operate(books, 'ADD', { shelf: 1 }, 'poems');
  await operate(books, 'DELETEALL');
  expect(operations).toEqual([
    ['ADD', { shelf: 1 }],
    ['DELETEALL', undefined],
  ]);
  expect(await books.cache.has({ shelf: 1 })).toBe(false);
});

test('diskExpiryThreadIntervalSeconds sweeps what expired on disk alone', async () => {
  const [folder, clock] = [temporaryFolder(), new ManualClock()];
  const query = 'diskPersistent=true&timeToLiveSeconds=5&diskExpiryThreadIntervalSeconds=1';
  const earlier = open(query, folder, openManager({ clock }));
  await operate(earlier, 'ADD', 'a', 1);
  await earlier.cache.close();
  const expired = [];
  const { cache } = open(query, folder, openManager({ clock }));
  cache.addListener({ onExpired: (events) => expired.push(...events.map(({ key }) => key)) });
  await cache.has('waits for the store to open');
  clock.advance('1m');
  await eventually(() => expect(expired).toEqual(['a']));
});

async function runsAcrossStop(store) {
  const cacheManager = openManager({ registry: { tier: store } });
  const policy = cachePolicy({ cacheManager, cacheConfiguration: { store: 'tier' } });
  const route = policy.wrap(countingStep(), { id: 'orders' });
  await send(route, { id: 1 });
  await policy.stop();
  const { body } = await send(route, { id: 1 });
  await cacheManager.close();
  return body;
}

test('stop empties a store that is only overflow, and spares a persistent one', async () => {
  expect(await runsAcrossStop(diskStore({ path: temporaryFolder(), persistent: false }))).toBe(2);
  expect(await runsAcrossStop(diskStore({ path: temporaryFolder() }))).toBe(1);
});

test.skipIf(!hasRedis)('stop spares a shared store', async () => {
  const server = await startRedis();
  onTestFinished(server.stop);
  const { client, close } = await CLIENTS.ioredis.connect(server.port);
  onTestFinished(close);
  expect(await runsAcrossStop(redisStore({ client, timeout: '1m' }))).toBe(1);
});

test('a body that the store cannot take still reaches its exchange', async () => {
  const errors = [];
  const store = diskStore({ path: temporaryFolder() });
  const cacheConfiguration = { store, onError: (error) => errors.push(error.code) };
  const route = cachePolicy({ cacheManager: openManager(), cacheConfiguration }).wrap(
    (exchange) => {
      exchange.body = String;
    },
  );
  expect((await send(route, 'a')).body).toBe(String);
  expect(errors).toEqual(['CORTADO_UNSTORABLE']);
});
