// Under Jest, what Node's own modules return is of another realm, and jsdom hides many globals.
import { mkdtempSync, readFileSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { createCache } from 'cortado';
import { diskStore } from 'cortado/disk';
import { createCacheManager } from 'cortado/manager';
import { byContents, cacheable, memoize } from 'cortado/memoize';
import { cacheEndpoint, createExchange, replaceToken } from 'cortado/route';
import { exercise } from './exercise.js';

const fromNode = <T>(value: T): T => deserialize(serialize(value));
const samples = () => [new Date(1), new Map([[1, 2]]), new Set([1]), /a/g, Uint8Array.of(1).buffer];

afterEach(() => jest.useRealTimers());

test('the common exercise', async () => {
  expect(await exercise()).toEqual(JSON.parse(readFileSync('expected.json', 'utf8')));
});

test("Node's built-ins are the same keys as the test's", () => {
  expect(fromNode(new Date())).not.toBeInstanceOf(Date);
  expect(fromNode(samples()).map(byContents)).toEqual(samples().map(byContents));
});

test("Node's built-ins pass for their types", async () => {
  const manager = createCacheManager();
  const values = { Date: new Date(1), Map: new Map(), Set: new Set(), Uint8Array: Buffer.of(1) };
  for (const [valueType, value] of Object.entries(values)) {
    const cache = manager.createCache(valueType, { valueType });
    await cache.set(1, fromNode(value));
    await expect(cache.set(2, {})).rejects.toThrow(/valueType refuses/);
  }
});

test('a Buffer is a body', async () => {
  const parts = cacheEndpoint('cache://parts', { cacheManager: createCacheManager() });
  await parts.cache.set('name', 'Åse');
  const exchange = createExchange(Buffer.from('Hello, #name#'));
  await replaceToken(parts, 'name', '#name#')(exchange);
  expect(String(exchange.body)).toBe('Hello, Åse');
});

// lmdb does not load under jsdom, which gives it the browser's builds of its dependencies.
const testInNode = 'document' in globalThis ? test.skip : test;
const testInJsdom = 'document' in globalThis ? test : test.skip;

testInJsdom('a disk store says why lmdb does not load, and not to install it', () => {
  expect(() => diskStore({ path: 'unused' })).toThrow(
    /^diskStore needs lmdb, but loading failed: ./,
  );
});

testInNode('a disk store keeps dates that fake timers made', async () => {
  jest.useFakeTimers({ advanceTimers: true });
  const value = { at: new Date(5), tags: fromNode(new Set(['a'])) };
  jest.useRealTimers();
  const path = mkdtempSync('disk-');
  const open = () =>
    createCacheManager().createCache<number, typeof value>('x', { store: diskStore({ path }) });
  const writer = open();
  await writer.set(1, value);
  await writer.close();
  const reader = open();
  const found = await reader.get(1);
  await reader.close();
  expect([found?.at.getTime(), [...(found?.tags ?? [])]]).toEqual([5, ['a']]);
});

test('fake timers expire entries and time out loads', async () => {
  jest.useFakeTimers();
  const onRemoval = jest.fn();
  const cache = createCache({ expireAfterWrite: '1m', loadTimeout: '2m', onRemoval }).set('a', 1);
  const hung = cache.getOrLoad('b', () => new Promise(() => {})).catch((error) => error.code);
  await jest.advanceTimersByTimeAsync(59_999);
  expect(cache.get('a')).toBe(1);
  await jest.advanceTimersByTimeAsync(60_001);
  expect([onRemoval.mock.calls, await hung]).toEqual([
    [['a', 1, 'expired']],
    'CORTADO_LOAD_TIMEOUT',
  ]);
});

test('a mock is still one when it is memoized, and a cached method can be spied on', async () => {
  const find = memoize(jest.fn((id: number) => id));
  expect([find(1), find(1)]).toEqual([1, 1]);
  expect(find).toHaveBeenCalledTimes(1);

  class Users {
    runs = 0;
    @cacheable()
    async find(_id: number) {
      return ++this.runs;
    }
  }
  const users = new Users();
  const spy = jest.spyOn(users, 'find');
  expect([await users.find(1), await users.find(1), spy.mock.calls.length]).toEqual([1, 1, 2]);
});
