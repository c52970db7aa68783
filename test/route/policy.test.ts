import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createCache, LoadTimeoutError } from '../../src/index.js';
import { getCacheManager } from '../../src/manager/index.js';
import { cachePolicy, pipeline } from '../../src/route/index.js';
import { ManualClock } from '../../src/testing.js';
import { FAILURE, settle } from '../support/fixture.js';
import { countingStep, gate, openManager, send } from './fixture.js';

const fail = () => Promise.reject(FAILURE);

function wrapped(step, cacheOptions = {}, options = {}) {
  const cache = openManager().createCache('route', cacheOptions);
  const onError = vi.fn();
  const route = cachePolicy({ cache, onError, ...options }).wrap(step);
  const bodyFor = async (...parts) => (await send(route, ...parts)).body;
  const together = (...bodies) => Promise.all(bodies.map((body) => bodyFor(body)));
  return { cache, onError, route, bodyFor, together };
}

test('a hit replaces the body and skips the wrapped part, and only that', async () => {
  const find = vi.fn((exchange) => {
    exchange.body = `order ${exchange.body}`;
    exchange.headers.source = 'database';
  });
  const { cache, route } = wrapped(find);
  const shout = (exchange) => {
    exchange.body += '!';
  };
  const miss = await send(pipeline(route, shout), 7);
  const hit = await send(pipeline(route, shout), 7);
  expect([miss.body, miss.headers]).toEqual(['order 7!', { source: 'database' }]);
  expect([hit.body, hit.headers]).toEqual(['order 7!', {}]);
  expect([await cache.get(7), find.mock.calls.length]).toEqual(['order 7', 1]);
});

test('equal bodies are one key, taken before the step changes them', async () => {
  const { bodyFor } = wrapped((exchange) => {
    exchange.body.seen = true;
    exchange.body = Symbol();
  });
  const first = await bodyFor({ id: 1, lines: [2] });
  expect(await bodyFor({ lines: [2], id: 1 })).toBe(first);
  expect(await bodyFor({ id: '1', lines: [2] })).not.toBe(first);
});

test('a key function is asked once, and may be asynchronous', async () => {
  const key = vi.fn(async ({ headers }) => headers.id);
  const { bodyFor, cache } = wrapped(countingStep(), {}, { key });
  expect([await bodyFor('a', { id: 5 }), await bodyFor('b', { id: 5 })]).toEqual([1, 1]);
  expect([key.mock.calls.length, await cache.get(5)]).toEqual([2, 1]);
});

test('a key that fails fails the exchange', async () => {
  const step = countingStep();
  await expect(wrapped(step, {}, { key: fail }).bodyFor('a')).rejects.toBe(FAILURE);
  expect(step).not.toHaveBeenCalled();
});

test('concurrent misses run the step once for each key, falsy ones included', async () => {
  const { together } = wrapped(countingStep());
  expect(await together(0, '', false, 0, '', false, '0')).toEqual([1, 2, 3, 1, 2, 3, 4]);
});

test('a null or missing key runs the step and stores nothing', async () => {
  const { together, cache } = wrapped(countingStep());
  expect(await together(null, null, undefined, undefined)).toEqual([1, 2, 3, 4]);
  expect([...cache.policy.eviction.coldest()]).toEqual([]);
});

test.each([null, undefined])('a result of %o is shared but not stored', async (result) => {
  const step = vi.fn(async (exchange) => {
    exchange.body = result;
  });
  const { together, cache } = wrapped(step);
  expect(await together('a', 'a')).toEqual([result, result]);
  expect([step.mock.calls.length, await cache.has('a')]).toEqual([1, false]);
});

test('an unhandled error fails all who shared the run, and stores nothing', async () => {
  const step = vi.fn(fail);
  const { bodyFor, cache, onError } = wrapped(step);
  const rejection = { status: 'rejected', reason: FAILURE };
  expect(await Promise.allSettled([bodyFor('a'), bodyFor('a')])).toEqual([rejection, rejection]);
  expect([step.mock.calls.length, await cache.has('a')]).toEqual([1, false]);
  expect(onError).not.toHaveBeenCalled();
});

test('an error handled inside stores the resulting body', async () => {
  const { bodyFor, cache } = wrapped(async (exchange) => {
    exchange.body = await fail().catch(() => 'fallback');
  });
  expect([await bodyFor('a'), await cache.get('a')]).toEqual(['fallback', 'fallback']);
});

test.each([
  ['valueType', { valueType: () => false }],
  ['weigher', { maximumWeight: 9, weigher: () => -1 }],
  ['storeByValue', { storeByValue: () => undefined }],
  ['a listener', { listeners: [{ synchronous: true, onCreated: fail }] }],
])('a failure to store, from %s, is reported once and fails nobody', async (_cause, options) => {
  const { together, onError } = wrapped(countingStep(), options);
  expect(await together('a', 'a', 'a')).toEqual([1, 1, 1]);
  expect(onError.mock.calls).toEqual([[expect.any(Error), { source: 'load', key: 'a' }]]);
});

test("a failure to read goes to the cache's own onError, and the step runs", async () => {
  const onError = vi.fn();
  const { bodyFor } = wrapped(
    countingStep(),
    { keyType: () => false, onError },
    { onError: undefined },
  );
  expect(await bodyFor('a')).toBe(1);
  expect(onError).toHaveBeenCalledOnce();
});

test('a cache that closes, even during the step, only stops caching', async () => {
  const { opened, open } = gate();
  const { cache, together, onError } = wrapped(pipeline(() => opened, countingStep()));
  const during = together('a', 'a');
  await settle();
  await cache.close();
  open();
  expect([await during, await together('a', 'a')]).toEqual([
    [1, 1],
    [2, 3],
  ]);
  expect(onError).not.toHaveBeenCalled();
});

test('a key deleted during the step is not stored', async () => {
  const { cache, bodyFor } = wrapped(pipeline(() => cache.delete('a'), countingStep()));
  expect([await bodyFor('a'), await cache.has('a')]).toEqual([1, false]);
});

test('a refresh runs on a copy, and leaves the exchange that has gone on alone', async () => {
  const clock = new ManualClock();
  const { route, cache } = wrapped(pipeline(settle, countingStep()), {
    clock,
    refreshAfterWrite: '1m',
  });
  await send(route, 'a');
  clock.advance('1m');
  const early = await send(route, 'a');
  await Promise.all(cache.policy.refresh.inFlight().values());
  expect([early.body, (await send(route, 'a')).body]).toEqual([1, 2]);
});

test('staleIfError and loadTimeout apply to the step', async () => {
  const clock = new ManualClock();
  const step = vi.fn(countingStep());
  const options = { clock, expireAfterWrite: '1m', staleIfError: '1h', loadTimeout: '1s' };
  const { bodyFor } = wrapped(step, { ...options, onError: () => {} });
  await bodyFor('a');
  clock.advance('2m');
  step.mockImplementationOnce(fail).mockImplementationOnce(() => gate().opened);
  expect(await bodyFor('a')).toBe(1);
  const hung = bodyFor('b');
  await settle();
  clock.advance('1s');
  await expect(hung).rejects.toBeInstanceOf(LoadTimeoutError);
});

test('a step nested in one with the same cache and key does not wait for itself', async () => {
  const { cache, route } = wrapped(countingStep());
  const outer = cachePolicy({ cache }).wrap(pipeline(settle, route));
  expect([(await send(outer, 'a')).body, await cache.get('a')]).toEqual([1, 1]);
});

describe('which cache', () => {
  test('cache comes first, and may be one from createCache', async () => {
    const [cache, cacheManager] = [createCache(), openManager()];
    const policy = cachePolicy({ cache, cacheManager, cacheName: 'unused' });
    await send(policy.wrap(countingStep()), 'a');
    expect([cache.get('a'), cacheManager.cacheNames()]).toEqual([1, []]);
    await policy.stop();
    expect(cache.size).toBe(0);
  });

  test("then cacheName, then the route's id, then one of its own", async () => {
    const cacheManager = openManager();
    cachePolicy({ cacheManager, cacheName: 'named' }).wrap(countingStep(), { id: 'unused' });
    const policy = cachePolicy({ cacheManager });
    policy.wrap(countingStep(), { id: 'orders' });
    expect(cacheManager.cacheNames()).toEqual(['named', 'orders']);
    const step = countingStep();
    const [one, other] = [policy.wrap(step), policy.wrap(step)];
    expect([(await send(one, 'a')).body, (await send(other, 'a')).body]).toEqual([1, 2]);
  });

  test('the shared manager is the default', async () => {
    onTestFinished(() => getCacheManager().close());
    await send(cachePolicy().wrap(countingStep(), { id: 'orders' }), 'a');
    expect(await getCacheManager().getCache('orders')?.get('a')).toBe(1);
  });

  test.each([
    ['nothing', {}, undefined, 1_000],
    ['a configuration without one', {}, { expireAfterWrite: '1m' }, 1_000],
    ['cacheConfiguration', {}, { maximumSize: 5 }, 5],
    ["the manager's default", { default: { maximumSize: 7 } }, undefined, 7],
    ['an existing cache', { orders: { maximumSize: 9 } }, { maximumSize: 5 }, 9],
  ])('the bound comes from %s', (_source, config, cacheConfiguration, bound) => {
    const cacheManager = openManager({ config });
    cachePolicy({ cacheManager, cacheConfiguration }).wrap(countingStep(), { id: 'orders' });
    expect(cacheManager.getCache('orders')?.policy.eviction.maximum).toBe(bound);
  });

  test('the default bound holds', async () => {
    const cacheManager = openManager();
    const route = cachePolicy({ cacheManager }).wrap(countingStep(), { id: 'orders' });
    for (let key = 0; key < 1_500; key++) await send(route, key);
    expect([...cacheManager.getCache('orders').policy.eviction.coldest()]).toHaveLength(1_000);
  });
});

test('enabled: false returns the step, and creates nothing', () => {
  const [cacheManager, step] = [openManager(), countingStep()];
  expect(cachePolicy({ cacheManager, enabled: false }).wrap(step, { id: 'a' })).toBe(step);
  expect(cacheManager.cacheNames()).toEqual([]);
});

test('stop empties each cache that is still open', async () => {
  const cacheManager = openManager();
  const policy = cachePolicy({ cacheManager });
  const routes = ['closed', 'one', 'other'].map((id) => policy.wrap(countingStep(), { id }));
  const sendToAll = () => Promise.all(routes.map(async (route) => (await send(route, 'a')).body));
  await sendToAll();
  await cacheManager.getCache('closed')?.close();
  await policy.stop();
  expect(await sendToAll()).toEqual([2, 2, 2]);
});

test.each([
  [{ cachename: 'a' }, /Did you mean cacheName/],
  [{ cache: new Map() }, /cache must be a cache from createCache or from a manager/],
  [{ cacheManager: {} }, /cacheManager must be a manager/],
  [{ key: 5 }, /key must be a function of the exchange or an expression, but got 5/],
  [{ enabled: 'false' }, /enabled must be true or false/],
  [{ cacheConfiguration: { maximumSise: 1 } }, /Did you mean maximumSize/],
])('refuses %o', (options, message) => {
  const wrap = () => cachePolicy({ cacheManager: openManager(), ...options }).wrap(countingStep());
  expect(wrap).toThrow(message);
});

test('a pipeline stops at the first failure, and takes only steps', async () => {
  const after = countingStep();
  await expect(send(pipeline(fail, after))).rejects.toBe(FAILURE);
  expect(after).not.toHaveBeenCalled();
  expect(() => pipeline(after, undefined)).toThrow('Step 2 of the pipeline must be a function');
});

describe.each([
  ['a cache from createCache', (options) => createCache(options)],
  ['a named cache', (options) => openManager().createCache('route', options)],
])('%s', (_kind, create) => {
  const bodiesFor = async (cache, ...bodies) => {
    const route = cachePolicy({ cache }).wrap(countingStep());
    const results = [];
    for (const body of bodies) results.push((await send(route, body)).body);
    return results;
  };

  test('with a keyOf gets the key as it is', async () => {
    const cache = create({ keyOf: (order) => `${order.shop}/${order.id}` });
    const orders = [1, 2, 1].map((id, at) => ({ shop: 'a', id, at }));
    expect(await bodiesFor(cache, ...orders)).toEqual([1, 2, 1]);
    expect(await cache.get({ shop: 'a', id: 2 })).toBe(2);
  });

  test('without one compares by contents', async () => {
    expect(await bodiesFor(create({}), { id: 1 }, { id: 2 }, { id: 1 })).toEqual([1, 2, 1]);
  });

  test('whose keyOf fails is reported, and the step runs', async () => {
    const onError = vi.fn();
    const cache = create({ keyOf: (order) => order.shop.id });
    expect((await send(cachePolicy({ cache, onError }).wrap(countingStep()), {})).body).toBe(1);
    expect(onError).toHaveBeenCalledOnce();
  });
});

test('keys that a keyOf takes for one share a failure', async () => {
  const step = vi.fn(fail);
  const { bodyFor, onError } = wrapped(step, { keyOf: (order) => order.id });
  const outcomes = await Promise.allSettled(['a', 'b'].map((note) => bodyFor({ id: 1, note })));
  expect(outcomes.map(({ status }) => status)).toEqual(['rejected', 'rejected']);
  expect([step.mock.calls.length, onError.mock.calls.length]).toEqual([1, 0]);
});

test.each([
  ['the manager', (onError) => ({ onError })],
  ['a name', (log) => ({ registry: { log }, config: { default: { onError: 'log' } } })],
])('a failure goes to an onError that the cache has from %s', async (_source, optionsWith) => {
  const onError = vi.fn();
  const cacheManager = openManager(optionsWith(onError));
  const policy = cachePolicy({ cacheManager, cacheConfiguration: { valueType: () => false } });
  await send(policy.wrap(countingStep()), 'a');
  expect(onError.mock.calls).toEqual([[expect.any(TypeError), { source: 'load', key: 'a' }]]);
});

test("logged failures are rationed by the manager's clock", async () => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  const clock = new ManualClock();
  const cache = openManager({ clock }).createCache('route', { valueType: () => false });
  const route = cachePolicy({ cache }).wrap(countingStep());
  for (let key = 0; key < 9; key++) await send(route, key);
  expect(log).toHaveBeenCalledTimes(5);
  clock.advance('1m');
  await send(route, 'a');
  expect(log).toHaveBeenCalledTimes(6);
});

test("a cache's configuration has the manager's clock and onError, unless it names its own", () => {
  const [clock, onError, own] = [new ManualClock(), vi.fn(), vi.fn()];
  const manager = openManager({ clock, onError, config: { unopened: {} } });
  manager.createCache('plain');
  manager.createCache('particular', { onError: own });
  expect(manager.listCaches().map(({ configuration }) => configuration)).toEqual([
    { clock, onError },
    { clock, onError },
    { clock, onError: own },
  ]);
});

test('a core cache has its weak keys, its onError and its closing respected', async () => {
  const onError = vi.fn();
  const cache = createCache({ weakKeys: true, onError });
  const step = vi.fn();
  const route = cachePolicy({ cache }).wrap(step);
  const body = { id: 1 };
  for (const each of [body, body, 'not an object']) await send(route, each);
  expect([step.mock.calls.length, onError.mock.calls.length]).toEqual([2, 1]);
  cache.close();
  await send(route, body);
  expect(step).toHaveBeenCalledTimes(3);
});

test('a cache that is undefined gets a warning, and one that is left out does not', () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  cachePolicy({});
  cachePolicy({ cache: undefined, enabled: false });
  cachePolicy({ cache: undefined });
  const warnings = warn.mock.calls.map(([, message]) => message);
  warn.mockRestore();
  expect(warnings).toEqual([expect.stringMatching(/cachePolicy was given cache: undefined/)]);
});
