import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createCache } from '../../src/index.js';
import { byContents, cacheable, memoize } from '../../src/memoize/index.js';
import { eventually, overStores, startNode } from '../manager/tiered/nodes.js';
import { importReleased } from '../released/index.js';

/** A function whose result is the number of its run. */
function counting() {
  let runs = 0;
  return async (..._args) => ++runs;
}

class Account {}

describe.each([
  ['a cache from createCache', createCache],
  ['a named cache', startNode],
])('in %s', (_kind, create) => {
  test('no name and arguments pass for others, or for a key of the cache', async () => {
    const cache = create({});
    const count = counting();
    const calls = [
      ['f'],
      ['f', undefined],
      ['f', 1],
      ['f', '1'],
      ['f', [1]],
      ['f', 1, 2],
      ['f', '1,2'],
      ['f', [1, 2]],
      ['g', 1],
      ['f(', 1],
      ['f%28', 1],
      ['f', '('],
      ['f("', ''],
    ];
    const callAll = () =>
      Promise.all(calls.map(([name, ...args]) => memoize(count, { cache, name })(...args)));
    const results = await callAll();
    expect(new Set(results).size).toBe(calls.length);
    expect(await callAll()).toEqual(results);
    const method = cacheable({ cache })(async () => 'own', { kind: 'method', name: 'method' });
    expect(await method('\0fn:f(1)')).toBe('own');
  });

  test("the function's cache reaches its own results and no others", async () => {
    const cache = create({});
    const [one, two] = ['one', 'two'].map((name) => memoize(counting(), { cache, name }));
    await cache.set('a', 'plain');
    await Promise.all([one('a'), one('b', 1), two('a')]);
    await one.cache.set([{ id: 1 }], 'by hand', { tags: ['hand'] });
    expect([await one.cache.get(['b', 1]), await one({ id: 1 })]).toEqual([2, 'by hand']);
    expect([await one.cache.delete('a'), await one.cache.has(['a'])]).toEqual([true, false]);
    await one.cache.clear();
    expect([await one({ id: 1 }), await one('b', 1)]).toEqual([3, 4]);
    expect([await two('a'), await cache.get('a')]).toEqual([1, 'plain']);
  });

  test('with key, its keys are the results of that', async () => {
    const find = memoize(counting(), { cache: create({}), name: 'find', key: (a, b) => [a, b] });
    expect([await find(1, 2, 'ignored'), await find.cache.get([1, 2])]).toEqual([1, 1]);
  });

  test('a run under way when its results are cleared is not cached', async () => {
    let resolve = (_value) => {};
    const promise = new Promise((settle) => {
      resolve = settle;
    });
    const slow = vi.fn(() => promise);
    const find = memoize(slow, { cache: create({}), name: 'find' });
    const running = find('a');
    await eventually(() => expect(slow).toHaveBeenCalled());
    await find.cache.clear();
    resolve('old');
    expect([await running, await find.cache.has('a')]).toEqual(['old', false]);
  });

  test('instances compare by identity', async () => {
    const find = memoize(counting(), { cache: create({}), name: 'find' });
    const account = new Account();
    expect([await find(account), await find(account), await find(new Account())]).toEqual([
      1, 1, 2,
    ]);
  });

  test.each([byContents, JSON.stringify, (key) => `tenant/${key}`])(
    'keyOf %# will do',
    async (keyOf) => {
      const find = memoize(counting(), { cache: create({ keyOf }), name: 'find' });
      expect([await find('a'), await find('A'), await find('a')]).toEqual([1, 2, 1]);
    },
  );

  test.each([
    (user) => user.id,
    (url) => url.toLowerCase(),
    ([a, b]) => `${a}+${b}`,
    (key) => new URL(key).host,
  ])('keyOf %#, which would mix calls up, is refused', async (keyOf) => {
    const find = memoize(counting(), { cache: create({ keyOf }), name: 'find' });
    await expect(find('a')).rejects.toThrow('has a keyOf that does not tell strings apart');
  });
});

test('a synchronous function stays so in a core cache, and is refused by a named one', async () => {
  const length = (text) => text.length;
  const tags = (result) => [`length:${result}`];
  for (const options of [{}, { tags }]) {
    const count = memoize(length, { cache: createCache(), name: 'length', ...options });
    expect([count('a'), count('bc'), count.cache.get('bc')]).toEqual([1, 2, 2]);
    count.cache.clear();
    expect([count.cache.has('a'), count.cache.has('bc')]).toEqual([false, false]);
  }
  const named = memoize(length, { cache: startNode({}), name: 'length' });
  await expect(named('a')).rejects.toThrow('must be a promise');
});

test("the cache's own loader is never given a function's key", async () => {
  const loader = vi.fn();
  const find = memoize(counting(), { cache: startNode({ loader, readThrough: true }), name: 'f' });
  expect([await find.cache.get('a'), await find('a')]).toEqual([undefined, 1]);
  expect(loader).not.toHaveBeenCalled();
});

test.each([
  [{ cache: createCache() }, /cache needs name/],
  [{ cache: createCache(), name: '' }, /name must be some text/],
  [{ cache: createCache(), name: 1 }, /name must be a string/],
  [{ cache: new Map(), name: 'f' }, /The cache of memoize must be a cache/],
  [{ cache: createCache(), name: 'f', retryAfter: '1s' }, /cache excludes retryAfter/],
  [{ cache: createCache({ weakKeys: true }), name: 'f' }, /has weakKeys/],
  [{ tags: ['a'] }, /tags must be a function/],
])('bad options %# are refused', (options, message) => {
  expect(() => memoize(counting(), options)).toThrow(message);
});

test('cache: undefined gets a warning, and a private cache', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const find = memoize(counting(), { cache: undefined, name: 'find' });
  expect([await find(), await find()]).toEqual([1, 1]);
  expect(warn.mock.calls).toEqual([['%s', expect.stringContaining('cache: undefined')]]);
});

describe('the stored format', () => {
  const data = () => [
    { b: [1n, -0, null, undefined], a: new Map([['k', new Set([new Date(5)])]]) },
    { page: 1, city: 'Tromsø "sentrum"' },
    [/a/g, new URL('https://example.com/a?b'), new Uint8Array([1, 2]), Symbol.for('s')],
    '\0',
  ];

  test("of a function's keys and tag stays as it is", async () => {
    const cache = createCache();
    await memoize(counting(), { cache, name: 'users(5%)' })('ada', 7, { b: [1], a: null });
    const [key] = cache.keys();
    expect(key).toBe('\0fn:users%285%25)("ada",7,Array(1,)Object("a",null,"b",$0,))');
    expect(cache.getEntry(key).tags).toEqual(['cortado:fn:users(5%)']);
  });

  test("of byContents is the first release's", async () => {
    const released = await importReleased('memoize');
    expect(data().map(byContents)).toEqual(data().map(released.byContents));
  });
});

overStores('a memoized function', (open) => {
  const onTwoNodes = (options = {}) => {
    const { node } = open();
    const count = counting();
    return [node(), node()].map((cache) => memoize(count, { cache, name: 'find', ...options }));
  };

  test('shares its results between nodes, by the contents of arguments of any size', async () => {
    const [here, there] = onTwoNodes();
    const text = 'long '.repeat(2_000);
    expect(await here({ at: new Date(0), text })).toBe(1);
    expect(await there({ text, at: new Date(0) })).toBe(1);
    expect(await there({ text: `${text}.`, at: new Date(0) })).toBe(2);
  });

  test.each([
    ['delete', (cache) => cache.delete(['a'])],
    ['clear', (cache) => cache.clear()],
    ['deleteByTag', (cache) => cache.deleteByTag('run:1')],
  ])('loses a result on every node to %s', async (_name, remove) => {
    const [here, there] = onTwoNodes({ tags: (run) => [`run:${run}`] });
    expect([await here('a'), await there('a')]).toEqual([1, 1]);
    await remove(there.cache);
    await eventually(async () => expect(await here('a')).toBe(2));
  });

  test.each([
    [
      [1, new Account()],
      'Argument 2 of "find" is an instance of Account, which compares by identity',
    ],
    [[{ options: { signal: new AbortController().signal } }], 'holds an instance of AbortSignal'],
    [[{ log() {} }], 'Argument 1 of "find" holds a function'],
    [[Symbol('id')], 'is a symbol'],
    [[{ id: Symbol('id') }], 'holds a symbol'],
  ])(
    'refuses arguments %# that mean nothing elsewhere, unless key leaves them out',
    async (args, message) => {
      const cache = open().node();
      const plain = vi.fn(() => Promise.resolve(1));
      await expect(memoize(plain, { cache, name: 'find' })(...args)).rejects.toThrow(message);
      await expect(memoize(plain, { cache, name: 'find' }).cache.has(args)).rejects.toThrow(
        message,
      );
      expect(plain).not.toHaveBeenCalled();
      expect(await memoize(plain, { cache, name: 'find', key: () => 1 })(...args)).toBe(1);
    },
  );
});
