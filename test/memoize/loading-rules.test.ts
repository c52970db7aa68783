// The rules of loading are the core's. Here each is followed through memoize, @cacheable and a
// route, to every kind of cache.
import { describe, expect, test, vi } from 'vitest';
import { createCache } from '../../src/index.js';
import { cacheable, cacheOf, memoize } from '../../src/memoize/index.js';
import { cachePolicy, createExchange } from '../../src/route/index.js';
import { ManualClock } from '../../src/testing.js';
import { overStores, startNode } from '../manager/tiered/nodes.js';

const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 1 });
const FAILURE = new Error('The backend is down.');
const STALE = { expireAfterWrite: '1m', staleIfError: '1h' };

const key = ({ id }) => id;
const tags = (value) => [`owner:${value}`];

function onInstance(decorator, fn) {
  const instance = { find: decorator(fn, { kind: 'method', name: 'find' }) };
  return { instance, call: (query) => instance.find(query) };
}

/** Each gives `call(query)`, and the `cache` in which the query's id is the key. */
const WITH_PRIVATE_CACHE = {
  memoize(fn, options) {
    const call = memoize(fn, { ...options, key, tags });
    return { call, cache: call.cache };
  },
  '@cacheable'(fn, options) {
    const { instance, call } = onInstance(cacheable({ ...options, key, tags }), fn);
    return { call, cache: cacheOf(instance, 'find') };
  },
};

const WITH_GIVEN_CACHE = {
  memoize(fn, cache) {
    const call = memoize(fn, { cache, name: 'find', key, tags });
    return { call, cache: call.cache };
  },
  '@cacheable': (fn, cache) => ({ cache, ...onInstance(cacheable({ cache, key, tags }), fn) }),
  'a route'(fn, cache) {
    const policy = cachePolicy({
      cache,
      key: ({ body }) => body.id,
      tags: ({ body }) => tags(body),
    });
    const step = policy.wrap(async (exchange) => {
      exchange.body = await fn(exchange.body);
    });
    async function call(query) {
      const exchange = createExchange(query);
      await step(exchange);
      return exchange.body;
    }
    return { call, cache };
  },
};

/** `wrap(fn, options)` puts a function behind a cache with those options. */
function followRules(wrap, { hasSignals }) {
  /** Each run waits for the test to answer it. The key 'a' starts out cached as 'old'. */
  async function open(options) {
    const clock = new ManualClock();
    const runs = [];
    const fn = (query) =>
      new Promise((resolve, reject) => {
        runs.push({ query, resolve, reject });
        query.signal?.addEventListener('abort', () => reject(query.signal.reason));
      });
    const { call, cache } = wrap(fn, { clock, onError() {}, ...options });
    let taken = 0;
    async function nextRun() {
      await eventually(() => expect(runs.length).toBeGreaterThan(taken));
      return runs[taken++];
    }
    /** Makes a call, and settles the run that it starts. */
    async function load(id, outcome, how = outcome instanceof Error ? 'reject' : 'resolve') {
      const result = call({ id });
      result.catch(() => {});
      (await nextRun())[how](outcome);
      return result;
    }
    const cached = async (id) => (await cache.get(id)) ?? 'nothing';
    await load('a', 'old');
    return { call, cache, cached, clock, runs, nextRun, load };
  }

  test('softTimeout gives the stale value, and the run goes on and is cached', async () => {
    const { call, cached, clock, nextRun } = await open({ ...STALE, softTimeout: 100 });
    clock.advance('1m');
    const result = call({ id: 'a' });
    const run = await nextRun();
    clock.advance(100);
    expect(await result).toBe('old');
    run.resolve('new');
    await eventually(async () => expect(await cached('a')).toBe('new'));
  });

  test('a caller that has had the stale value may reuse its argument', async () => {
    const { call, cached, clock, nextRun, runs } = await open({ ...STALE, softTimeout: 0 });
    clock.advance('1m');
    const query = { id: 'a' };
    expect(await call(query)).toBe('old');
    await nextRun();
    query.id = 'b';
    await eventually(async () => {
      for (const run of runs) run.resolve(`read for ${run.query.id}`);
      expect(await cached('a')).not.toBe('nothing');
    });
    expect(await cached('a')).toBe('read for a');
  });

  test('retryAfter holds runs back, and gives the stale value', async () => {
    const { call, clock, runs, load } = await open({ ...STALE, retryAfter: '5s' });
    clock.advance('1m');
    expect([await load('a', FAILURE), await call({ id: 'a' })]).toEqual(['old', 'old']);
    expect(runs).toHaveLength(2);
    clock.advance('5s');
    expect(await load('a', 'new')).toBe('new');
  });

  test.each([FAILURE, 'down'])(
    'or else the same failure, %s, until the key changes',
    async (failure) => {
      const { call, cache, runs, load } = await open({ retryAfter: '5s' });
      await expect(load('b', failure, 'reject')).rejects.toBe(failure);
      await expect(call({ id: 'b' })).rejects.toBe(failure);
      expect(runs).toHaveLength(2);
      await cache.delete('b');
      expect(await load('b', 'new')).toBe('new');
    },
  );

  test.runIf(hasSignals)('a caller that aborts starts no pause for the others', async () => {
    const { call, nextRun } = await open({ retryAfter: '5s' });
    const leaver = new AbortController();
    const left = call({ id: 'b', signal: leaver.signal });
    await nextRun();
    const stayed = call({ id: 'b' });
    leaver.abort(FAILURE);
    await expect(left).rejects.toBe(FAILURE);
    (await nextRun()).resolve('new');
    expect(await stayed).toBe('new');
  });

  test('canServeStale chooses the failures to hide', async () => {
    const { clock, load } = await open({ ...STALE, canServeStale: (error) => error === FAILURE });
    clock.advance('1m');
    expect(await load('a', FAILURE)).toBe('old');
    await expect(load('a', new RangeError('forbidden'))).rejects.toThrow('forbidden');
  });

  test('refreshAfter reloads by the value, and the new one has its own tags', async () => {
    const refreshAfter = (_key, value) => (value === 'old' ? '1s' : '1h');
    const { call, cache, cached, clock, runs, nextRun, load } = await open({ refreshAfter });
    await load('b', 'lasting');
    clock.advance('1s');
    expect([await call({ id: 'b' }), await call({ id: 'a' })]).toEqual(['lasting', 'old']);
    (await nextRun()).resolve('new');
    await eventually(async () => expect(await cached('a')).toBe('new'));
    expect(runs.map(({ query }) => query.id)).toEqual(['a', 'b', 'a']);
    expect(await cache.deleteByTag('owner:new')).toBe(1);
  });

  test.each([
    ['expire', 'a'],
    ['expireByTag', 'owner:old'],
  ])('%s forces a run, and keeps the fallback', async (method, subject) => {
    const { cache, load } = await open(STALE);
    await cache[method](subject);
    expect([await load('a', FAILURE), await load('a', 'new')]).toEqual(['old', 'new']);
  });

  test.each(['deleteByTag', 'expireByTag'])(
    'a late tag obeys a %s made during the run',
    async (method) => {
      const { call, cache, cached, nextRun, load } = await open({});
      const result = call({ id: 'b' });
      const run = await nextRun();
      await cache[method]('owner:eve');
      run.resolve('eve');
      expect([await result, await cached('b')]).toEqual(['eve', 'nothing']);
      expect([await load('b', 'eve'), await cached('b')]).toEqual(['eve', 'eve']);
    },
  );
}

function overFronts(createWith) {
  describe.each(Object.keys(WITH_GIVEN_CACHE))('through %s', (name) => {
    const wrap = (fn, options) => WITH_GIVEN_CACHE[name](fn, createWith(options));
    followRules(wrap, { hasSignals: name !== 'a route' });
  });
}

describe.each(Object.keys(WITH_PRIVATE_CACHE))('in the private cache of %s', (name) => {
  followRules(WITH_PRIVATE_CACHE[name], { hasSignals: true });
});
describe('in a cache from createCache', () => overFronts(createCache));
describe('in a named cache', () => overFronts(startNode));
overStores('in a named cache', (open) => overFronts((options) => open().node(options)));

test('refreshAfter reloads a synchronous function too', async () => {
  const clock = new ManualClock();
  let runs = 0;
  const count = memoize(() => ++runs, { clock, refreshAfter: () => '1s' });
  expect([count(), count()]).toEqual([1, 1]);
  clock.advance('1s');
  expect(count()).toBe(1);
  await eventually(() => expect(count()).toBe(2));
});
