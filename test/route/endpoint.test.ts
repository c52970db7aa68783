import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { getCacheManager } from '../../src/manager/index.js';
import { cacheEndpoint, UnknownNameError } from '../../src/route/index.js';
import { ManualClock } from '../../src/testing.js';
import { FAILURE } from '../support/fixture.js';
import { openManager, operate, send } from './fixture.js';

const open = (query = '', options = {}) =>
  cacheEndpoint(`cache://books?${query}`, { cacheManager: openManager(), ...options });

describe('the URI', () => {
  test("has Camel's defaults", () => {
    expect(open().cache.configuration).toMatchObject({
      maximumSize: 1_000,
      evictionPolicy: 'lfu',
      expireAfterWrite: 300_000,
      expireAfterAccess: 300_000,
    });
  });

  test.each([
    ['LRU', ['a', 'c']],
    ['MemoryStoreEvictionPolicy.LFU', ['b', 'c']],
    ['MemoryStoreEvictionPolicy.FIFO', ['b', 'c']],
  ])('%s decides what maxElementsInMemory keeps', async (policy, kept) => {
    const books = open(`maxElementsInMemory=2&memoryStoreEvictionPolicy=${policy}`);
    for (const key of 'ab') await operate(books, 'ADD', key, key);
    for (const key of 'bba') await operate(books, 'GET', key);
    await operate(books, 'ADD', 'c', 'c');
    expect([...(await books.cache.getAll([...'abc'])).keys()]).toEqual(kept);
    expect(policy.toLowerCase()).toContain(books.cache.configuration.evictionPolicy);
  });

  test.each([
    ['timeToLiveSeconds=10&timeToIdleSeconds=0', [9, 1], [true, undefined]],
    ['timeToLiveSeconds=0&timeToIdleSeconds=10', [9, 9, 10], [true, true, undefined]],
    ['timeToLiveSeconds=1&timeToIdleSeconds=1&eternal=true', [1e9], [true]],
  ])('%s decides when a key is found', async (query, waits, found) => {
    const clock = new ManualClock();
    const books = open(query, { cacheManager: openManager({ clock }) });
    await operate(books, 'ADD', 'a', 1);
    for (const [at, seconds] of waits.entries()) {
      clock.advance(seconds * 1_000);
      expect((await operate(books, 'GET', 'a')).headers.CACHE_ELEMENT_WAS_FOUND).toBe(found[at]);
    }
  });

  test("takes the options for a slow or failing backend, or else the manager's defaults", () => {
    const cacheManager = openManager({ config: { defaults: { retryAfter: 7_000 }, caches: {} } });
    const { cache } = open('staleIfError=1h&softTimeout=0', { cacheManager });
    expect(cache.configuration).toMatchObject({
      staleIfError: 3_600_000,
      softTimeout: 0,
      retryAfter: 7_000,
    });
    expect(open('retryAfter=1.5s').cache.configuration.retryAfter).toBe(1_500);
  });

  test('leaves an existing cache its settings, and makes a destroyed one again', async () => {
    const cacheManager = openManager();
    const existing = cacheManager.createCache('my books', { maximumSize: 3 });
    const books = cacheEndpoint('cache:my%20books?maxElementsInMemory=9', { cacheManager });
    expect([books.cache === existing, existing.policy.eviction.maximum]).toEqual([true, 3]);
    await cacheManager.destroyCache('my books');
    await operate(books, 'ADD', 'a', 1);
    expect(cacheManager.getCache('my books')?.policy.eviction.maximum).toBe(9);
  });

  test('uses the shared manager by default', () => {
    onTestFinished(() => getCacheManager().close());
    expect(cacheEndpoint('cache://books').cache).toBe(getCacheManager().getCache('books'));
  });

  test('finds cacheManagerFactory in the registry', () => {
    const ready = openManager();
    const registry = { factory: vi.fn(openManager), ready };
    const cacheOf = (name) => open(`cacheManagerFactory=${name}&eternal=true`, { registry }).cache;
    expect(cacheOf('#factory')).toBe(cacheOf('factory'));
    expect(registry.factory).toHaveBeenCalledOnce();
    expect(cacheOf('#ready')).toBe(ready.getCache('books'));
    expect(() => cacheOf('#factroy')).toThrow('"factroy" is not in the registry. Did you mean');
    expect(() => cacheOf('#constructor')).toThrow(UnknownNameError);
  });

  test.each([
    ['maxElementInMemory=5', /"maxElementInMemory" \(set to "5"\). Did you mean maxElementsIn/],
    ['__proto__=1', /has no option "__proto__"/],
    [
      'maxElementsInMemory=-1',
      /maxElementsInMemory must be a whole number from 0 up, but got "-1"/,
    ],
    ['maxElementsInMemory=', /maxElementsInMemory must be/],
    ['memoryStoreEvictionPolicy=MRU', /must be LRU, LFU or FIFO, but got "MRU"/],
    ['retryAfter=5', /retryAfter must be .* a string with units .* but got "5"/],
    ['eternal=yes', /eternal must be true or false, but got "yes"/],
    ['timeToIdleSeconds=true', /timeToIdleSeconds must be/],
    ['eternal=true&overflowToDisk=1', /overflowToDisk must be true or false/],
    ['eternal=true&eternal=false', /sets eternal twice/],
    ['operation=PUT', /operation must be one of ADD/],
    ['key=100%', /key must be percent-encoded/],
  ])('refuses %s', (query, message) => {
    expect(() => open(query)).toThrow(message);
  });

  test.each(['books', 'cache://', 'cache://?eternal=true', 'jcache://books'])(
    'refuses %s',
    (uri) => {
      expect(() => cacheEndpoint(uri)).toThrow('must be like cache://name?option=value');
    },
  );

  test('only warns of a wrong value that eternal makes irrelevant', () => {
    const onWarning = vi.fn();
    const { cache } = open('timeToIdleSeconds=true&eternal=true', { onWarning });
    expect(cache.policy.expiration.afterAccess).toBe(Infinity);
    expect(onWarning.mock.calls).toEqual([
      [
        expect.stringMatching(
          /timeToIdleSeconds must be .* "true". It is ignored, because eternal/,
        ),
      ],
    ]);
  });
});

describe('the producer', () => {
  test('adds, updates, gets and deletes', async () => {
    const books = open();
    const read = async (key) => (await operate(books, 'GET', key, 'untouched')).body;
    await operate(books, 'ADD', 1, 'first');
    await operate(books, 'update', '1', 'other');
    await operate(books, 'UPDATE', 1, 'second');
    expect([await read(1), await read('1')]).toEqual(['second', 'other']);
    await operate(books, 'DELETE', 1);
    expect([await read(1), await read('1')]).toEqual(['untouched', 'other']);
    await operate(books, 'DELETEALL');
    expect(await read('1')).toBe('untouched');
  });

  test.each([
    ['GET', false],
    ['CHECK', 'untouched'],
  ])(
    '%s sets or removes the header that says whether it found the key',
    async (operation, body) => {
      const books = open();
      await operate(books, 'ADD', 0, false);
      const exchange = await operate(books, operation, 0, 'untouched');
      expect([exchange.body, exchange.headers.CACHE_ELEMENT_WAS_FOUND]).toEqual([body, true]);
      exchange.headers.CACHE_KEY = 'absent';
      await books.producer(exchange);
      expect(exchange.headers).toStrictEqual({ CACHE_OPERATION: operation, CACHE_KEY: 'absent' });
    },
  );

  test('takes from the URI what the headers leave out', async () => {
    const books = open('operation=add&key=latest');
    await send(books.producer, 'one');
    await send(books.producer, 'other', { CACHE_KEY: 'named' });
    expect((await operate(books, 'GET')).body).toBe('one');
    expect(await books.cache.get('named')).toBe('other');
  });

  test.each([
    [undefined, 'a', 'HEADER', 'The header CACHE_OPERATION must be one of ADD'],
    ['PUT', 'a', 'HEADER', 'but got "PUT"'],
    ['GET', null, 'HEADER', 'GET needs a key. Set the header CACHE_KEY.'],
    ['ADD', 'a', 'BODY', 'ADD needs a body'],
  ])('fails %s of %o with no body', async (operation, key, part, message) => {
    await expect(operate(open(), operation, key)).rejects.toMatchObject({
      code: `CORTADO_INVALID_${part}`,
      message: expect.stringContaining(message),
    });
  });
});

describe('a consumer', () => {
  const delivered = (operation, key, body) => ({
    body,
    headers: { CACHE_OPERATION: operation, CACHE_KEY: key },
    properties: {},
  });

  test('hears of each change, from any endpoint or none, until it is stopped', async () => {
    const cacheManager = openManager();
    const [books, same] = [open('', { cacheManager }), open('', { cacheManager })];
    const exchanges = [];
    const stop = same.consume((exchange) => exchanges.push(exchange));
    await operate(books, 'ADD', 'a', 1);
    await operate(books, 'UPDATE', 'a', 2);
    await operate(books, 'GET', 'a');
    await operate(books, 'DELETE', 'a');
    await operate(books, 'DELETE', 'absent');
    await books.cache.setAll(Object.entries({ b: 3, c: 4 }));
    await operate(books, 'DELETEALL', 'ignored', 'ignored');
    stop();
    await operate(books, 'ADD', 'd', 5);
    await operate(books, 'DELETEALL');
    expect(exchanges).toStrictEqual([
      delivered('ADD', 'a', 1),
      delivered('UPDATE', 'a', 2),
      delivered('DELETE', 'a', 2),
      delivered('ADD', 'b', 3),
      delivered('ADD', 'c', 4),
      { body: undefined, headers: { CACHE_OPERATION: 'DELETEALL' }, properties: {} },
    ]);
  });

  test('does not hear of eviction', async () => {
    const books = open('maxElementsInMemory=1');
    const operations = [];
    books.consume(({ headers }) => operations.push(headers.CACHE_OPERATION));
    for (const key of 'ab') await operate(books, 'ADD', key, key);
    expect(operations).toEqual(['ADD', 'ADD']);
  });

  test("can be another endpoint's producer, object keys and all", async () => {
    const [books, mirror] = [open(), open()];
    books.consume(mirror.producer);
    await operate(books, 'ADD', { shelf: 1 }, 'poems');
    expect((await operate(mirror, 'GET', { shelf: 1 })).body).toBe('poems');
    await operate(books, 'DELETEALL');
    expect((await operate(mirror, 'GET', { shelf: 1 })).body).toBeUndefined();
  });

  test('may change the key that it is hearing about', async () => {
    const books = open();
    books.consume(async ({ headers, body }) => {
      await Promise.resolve();
      if (headers.CACHE_OPERATION === 'ADD') await operate(books, 'UPDATE', 'a', body + 1);
    });
    await operate(books, 'ADD', 'a', 1);
    expect(await books.cache.get('a')).toBe(2);
  });

  test('that fails is reported, and stops neither the write nor the others', async () => {
    const [onError, other] = [vi.fn(), vi.fn()];
    const books = open('', { onError });
    books.consume(() => Promise.reject(FAILURE));
    books.consume(other);
    await operate(books, 'ADD', 'a', 1);
    await operate(books, 'DELETEALL');
    expect(onError.mock.calls).toEqual(
      ['a', undefined].map((key) => [FAILURE, { source: 'listener', key }]),
    );
    expect(other).toHaveBeenCalledTimes(2);
  });
});

test("each operation has a constant, under Camel's name", async () => {
  const route = await import('../../src/route/index.js');
  const operations = ['ADD', 'UPDATE', 'DELETE', 'DELETEALL', 'GET', 'CHECK'];
  expect(operations.map((name) => route[`CACHE_OPERATION_${name}`])).toEqual(operations);
});
