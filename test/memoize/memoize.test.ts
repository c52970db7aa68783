import { describe, expect, test, vi } from 'vitest';
import { memoize } from '../../src/memoize/index.js';
import { ManualClock } from '../../src/testing.js';
import { FAILURE, settle } from '../support/fixture.js';

type Work = (key: unknown) => unknown;

const DECLARATIONS = {
  synchronous: (work: Work) => (key: unknown) => work(key),
  async: (work: Work) => async (key: unknown) => work(key),
  'promise-returning': (work: Work) => (key: unknown) => Promise.resolve(key).then(work),
};

describe.each(Object.entries(DECLARATIONS))('a %s function', (kind, declare) => {
  test('runs once, and answers a hit as it does a miss', async () => {
    const work = vi.fn((key) => ({ key }));
    const call = memoize(declare(work), { recordStats: true });
    const miss = call('a');
    await miss;
    const hit = call('a');
    const isPromised = kind !== 'synchronous';
    expect([miss instanceof Promise, hit instanceof Promise]).toEqual([isPromised, isPromised]);
    expect(await hit).toBe(await miss);
    expect(work).toHaveBeenCalledOnce();
    expect(call.cache.stats()).toMatchObject({ hitCount: 1, missCount: 1 });
  });

  test('shares one run among concurrent calls', async () => {
    const work = vi.fn(String);
    const call = memoize(declare(work));
    expect(await Promise.all([call(1), call(1), call(2), call(1)])).toEqual(['1', '1', '2', '1']);
    expect(work).toHaveBeenCalledTimes(2);
  });

  test.each([0, '', false, null, Number.NaN])('caches %o', async (result) => {
    const work = vi.fn(() => result);
    const call = memoize(declare(work));
    expect([await call('a'), await call('a')]).toEqual([result, result]);
    expect(work).toHaveBeenCalledOnce();
  });

  test('caches neither a failure nor undefined', async () => {
    const work = vi.fn().mockImplementationOnce(() => {
      throw FAILURE;
    });
    work.mockReturnValueOnce(undefined).mockReturnValue('found');
    const call = memoize(declare(work));
    await expect(async () => call('a')).rejects.toBe(FAILURE);
    expect([await call('a'), await call('a')]).toEqual([undefined, 'found']);
  });

  test('refreshes in the background, and expires', async () => {
    const clock = new ManualClock();
    let runs = 0;
    const options = { clock, refreshAfterWrite: '1m', expireAfterWrite: '5m' };
    const count = declare(() => ++runs);
    const call = memoize(count, options);
    await call('a');
    clock.advance('1m');
    expect(await Promise.all([call('a'), call('a')])).toEqual([1, 1]);
    await settle();
    expect(await call('a')).toBe(2);
    clock.advance('5m');
    expect(await call('a')).toBe(3);
  });

  test('has a cache of values by argument list', async () => {
    const call = memoize(declare(String));
    await Promise.all([call(1), call(2), call([3])]);
    expect([...call.cache]).toEqual(expect.arrayContaining([[[1], '1']]));
    expect([call.cache.delete([1]), call.cache.delete(2), call.cache.delete([3])]).toEqual([
      true,
      true,
      false,
    ]);
    expect([...call.cache.keys()]).toEqual([[[3]]]);
  });
});

describe.each([
  ['synchronous', (take: Work) => take],
  ['async', (take: Work) => async (queue: unknown) => take(queue)],
  ['promise-returning', (take: Work) => (queue: unknown) => Promise.resolve(take(queue))],
])('a %s function that changes its argument', (_kind, declare) => {
  test('does not answer for the changed one', async () => {
    const last = memoize(declare((queue) => queue.pop()));
    const results = [await last([1, 2, 3]), await last([1, 2]), await last([1])];
    expect(results).toEqual([3, 2, 1]);
  });

  test('is cached under the one it was given', async () => {
    const take = vi.fn((queue) => queue.pop());
    const last = memoize(declare((queue) => take(queue)));
    await last([0]);
    expect([await last([1, 2]), await last([1, 2]), take.mock.calls.length]).toEqual([2, 2, 2]);
  });
});

test("a function's first promise does not answer for an argument that it changed", async () => {
  const last = memoize((queue: number[]) => queue.length && Promise.resolve(queue.pop()));
  expect([last([]), await last([1, 2]), await last([1])]).toEqual([0, 2, 1]);
});

test('a rejection reaches every concurrent caller', async () => {
  const work = vi.fn(() => Promise.reject(FAILURE));
  const call = memoize(work);
  const rejection = { status: 'rejected', reason: FAILURE };
  expect(await Promise.allSettled([call(), call()])).toEqual([rejection, rejection]);
  expect(work).toHaveBeenCalledOnce();
});

test('a run that was invalidated answers its caller but is not cached', async () => {
  let runs = 0;
  const call = memoize(async () => ++runs);
  const first = call();
  call.cache.clear();
  expect([await first, await call(), await call()]).toEqual([1, 2, 2]);
});

test('a function that sometimes returns a promise never has one cached', async () => {
  const call = memoize((n: number) => (n > 0 ? Promise.reject(FAILURE) : n));
  expect(call(0)).toBe(0);
  await expect(call(1)).rejects.toBe(FAILURE);
  expect([...call.cache]).toEqual([[[0], 0]]);
});

test('async says what a cache filled by hand cannot', async () => {
  const work = vi.fn(() => Promise.resolve('run'));
  const call = memoize(work, { async: true });
  call.cache.set([], 'seeded');
  await expect(call()).resolves.toBe('seeded');
  expect(work).not.toHaveBeenCalled();
});

test('a function may call itself', () => {
  const fibonacci = memoize((n: number) => (n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2)));
  expect(fibonacci(70)).toBe(190_392_490_709_135);
  expect(fibonacci.cache.size).toBe(71);
});

test('keeps the name, the arity and this', () => {
  function price(this: { rate: number }, amount: number, _note: string) {
    return this.rate * amount;
  }
  const call = memoize(price, {
    key(amount) {
      return [this.rate, amount];
    },
  });
  expect([call.name, call.length]).toEqual(['price', 2]);
  expect([call.call({ rate: 2 }, 5, 'a'), call.call({ rate: 3 }, 5, 'b')]).toEqual([10, 15]);
  expect(call.cache.get([2, 5])).toBe(10);
});

test('weakKeys compares what key gives by identity', () => {
  let runs = 0;
  const call = memoize((_tree: object) => ++runs, { weakKeys: true, key: (tree) => tree });
  const tree = {};
  expect([call(tree), call({}), call(tree)]).toEqual([1, 2, 1]);
});

test('is bounded unless told otherwise', () => {
  const boundOf = (options) => memoize(String, options).cache.policy.eviction.maximum;
  expect(boundOf({})).toBe(10_000);
  expect(boundOf({ maximumSize: Infinity })).toBe(Infinity);
  expect(boundOf({ maximumWeight: 5, weigher: () => 1 })).toBe(5);
});

test('a key that gives nothing fails the call, by rejecting if the function is async', async () => {
  const key = () => undefined;
  expect(() => memoize(() => 1, { key })()).toThrow('The result of key must be');
  await expect(memoize(async () => 1, { key })()).rejects.toThrow('The result of key must be');
});

test.each([
  [{ maximumSise: 1 }, /memoize has no option "maximumSise" \(set to 1\). Did you mean maximumS/],
  [{ ttl: 5 }, /Use expireAfterWrite/],
  [{ loader: String }, /memoize has no option "loader"/],
  [{ key: 'id' }, /key must be a function, but got "id"/],
  [{ async: 1 }, /async must be true or false/],
  [{ maximumSize: -1 }, /maximumSize must be/],
  [{ weakKeys: true }, /weakKeys needs key/],
  [null, /The options of memoize must be a plain object/],
])('refuses %o', (options, message) => {
  expect(() => memoize(String, options)).toThrow(message);
});

test('refuses what it cannot cache', () => {
  expect(() => memoize(undefined)).toThrow('The first argument of memoize must be a function');
  expect(() => memoize(function* rows() {})).toThrow('"rows" is a generator');
});

test('a function that returns promises rejects for an argument that cannot be read', async () => {
  const find = memoize((_filter: object) => Promise.resolve('found'));
  await find({});
  const unreadable = Object.defineProperty({}, 'city', { get: () => JSON.parse('') });
  await expect(find(unreadable)).rejects.toThrow(SyntaxError);
});
