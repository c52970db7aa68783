import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createCache } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import {
  byContents,
  cacheable,
  cacheEvict,
  cacheOf,
  cachePut,
  memoize,
} from '../../src/memoize/index.js';

const root = fileURLToPath(new URL('../..', import.meta.url));

describe.each([
  ['standard decorators', false, '__esDecorate('],
  ['experimentalDecorators', true, '__decorate('],
])('compiled with %s', (_name, experimentalDecorators, helper) => {
  const folder = mkdtempSync(join(tmpdir(), 'cortado-decorators-'));
  const output = join(folder, 'test/memoize/decorated.js');
  let compiled: typeof import('./decorated.js');

  beforeAll(async () => {
    const project = {
      extends: join(root, 'tsconfig.json'),
      compilerOptions: {
        experimentalDecorators,
        noEmit: false,
        rootDir: root,
        outDir: folder,
        typeRoots: [join(root, 'node_modules/@types')],
      },
      include: [join(root, 'test/memoize/decorated.ts')],
    };
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(project));
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
    const tsc = join(root, 'node_modules/typescript/bin/tsc');
    await promisify(execFile)(process.execPath, [tsc, '--project', folder]).catch(({ stdout }) =>
      expect.fail(stdout),
    );
    compiled = await import(output);
  });

  afterAll(() => rmSync(folder, { recursive: true }));

  test('is of that kind', () => {
    expect(readFileSync(output, 'utf8')).toContain(helper);
  });

  test('each instance and each method has its own results', () => {
    const [one, ten] = [new compiled.Prices(1), new compiled.Prices(10)];
    const results = [one.scale(2), one.scale(2), one.scale('2'), one.scale(2, 3), ten.scale(2)];
    expect(results).toEqual(['number 2', 'number 2', 'string 2', 'number 6', 'number 20']);
    expect([one.runs, one.scale.name]).toEqual([3, 'scale']);
    expect([one.double(5), one.triple(5)]).toEqual([10, 15]);
    expect([compiled.Prices.version(), compiled.Prices.version()]).toEqual([1, 1]);
  });

  test('synchronous methods stay synchronous', () => {
    const prices = new compiled.Prices(1);
    expect([prices.fix('CHF', 7), prices.rate('CHF')]).toEqual([7, 7]);
    prices.float('CHF');
    expect([prices.rate('CHF'), prices.rate('CHF')]).toEqual([1, 1]);
  });

  test("cacheOf gives one instance's cache for one method, also before its first call", () => {
    const [one, ten] = [new compiled.Prices(1), new compiled.Prices(10)];
    cacheOf(one, 'double').set([5], 11);
    expect([one.double(5), one.triple(5), ten.double(5)]).toEqual([11, 15, 10]);
    expect(cacheOf(one, one.double)).toBe(cacheOf(one, 'double'));
    const version = compiled.Prices.version();
    expect([...cacheOf(compiled.Prices, 'version')]).toEqual([[[], version]]);
  });

  test("cacheOf finds a method that is private, bound, overridden or under another's decorator", () => {
    class Loud extends compiled.Counter {
      guarded = this.guarded.bind(this);
    }
    class Polite extends compiled.Counter {
      guarded(id) {
        return super.guarded(id.trim());
      }
    }
    for (const counter of [new compiled.Counter(), new Loud(), new Polite()]) {
      expect([counter.guarded('a'), counter.guardedResult('a')]).toEqual([1, 1]);
      expect([counter.count('a'), counter.forget('a'), counter.count('a')]).toEqual([2, true, 3]);
    }
  });

  test.each(['rate', 'fix', 'factor', 'missing'])('cacheOf refuses %s', (name) => {
    expect(() => cacheOf(new compiled.Prices(1), name)).toThrow(`"${name}" has no private cache`);
  });

  test('only methods can be decorated', () => {
    expect(compiled.decorateGetter).toThrow('@cacheable decorates methods, and "total" is not one');
  });

  describe.each(['coreCache', 'namedCache'] as const)('on a %s', (kind) => {
    const create = () => compiled.users(compiled[kind]());
    const ada = { id: 'ada', name: 'Ada' };

    test('@cacheable shares a run by key, if the condition holds', async () => {
      const users = create();
      await Promise.all([users.find('ada', 'one'), users.find('ada', 'two')]);
      expect(await users.cache.get('ada')).toBe(await users.find('ada'));
      expect(users.reads).toBe(1);
      await Promise.all([users.find('guest'), users.find('guest')]);
      expect([users.reads, await users.cache.has('guest')]).toEqual([3, false]);
    });

    test('@cachePut stores what succeeds, if the condition holds', async () => {
      const users = create();
      expect(await users.save(ada)).toBe(ada);
      await expect(users.save({ id: 'ada', name: '' })).rejects.toThrow('no name');
      await users.save({ id: 'guest', name: 'Guest' });
      expect([await users.find('ada'), await users.cache.has('guest')]).toEqual([ada, false]);
    });

    test('a method that returns promises does so even if its first call is a hit', async () => {
      const users = create();
      await users.save(ada);
      await expect(users.findByPromise('ada')).resolves.toBe(ada);
    });

    test('@cacheEvict deletes after success, or before the call', async () => {
      const users = create();
      const ids = ['ada', 'root', 'locked', 'dropped'];
      await Promise.all(ids.map((id) => users.find(id)));
      expect([await users.remove('ada'), await users.remove('root')]).toEqual([true, true]);
      await expect(users.remove('locked')).rejects.toThrow('locked');
      await expect(users.drop('dropped')).rejects.toThrow('failed');
      expect([...(await users.cache.getAll(ids)).keys()]).toEqual(['root', 'locked']);
      await users.reset();
      expect((await users.cache.getAll(ids)).size).toBe(0);
    });

    test('@cacheable and @cachePut give tags, and @cacheEvict deletes them', async () => {
      const cache = compiled[kind]();
      const teams = compiled.teams(cache);
      const cached = async () => [...(await cache.getAll(['ada', 'bob', 'eve', 'red'])).keys()];
      await teams.find('ada');
      await Promise.all([
        teams.join('bob', 'red'),
        teams.join('eve', 'blue'),
        teams.join('red', 'green'),
      ]);
      expect((await cache.getEntry('ada')).tags).toEqual(['team:red', 'user:ada']);
      await teams.dissolve('red');
      await expect(teams.dissolve('blue')).rejects.toThrow('in use');
      expect(await cached()).toEqual(['eve', 'red']);
      await expect(teams.leave('red', 'blue')).rejects.toThrow('failed');
      expect(await cached()).toEqual([]);
    });

    test('decorators stack', async () => {
      const users = create();
      await users.save(ada);
      await users.move('ada', 'eve');
      expect([...(await users.cache.getAll(['ada', 'eve'])).keys()]).toEqual(['eve']);
    });
  });
});

const decorate = (decorator, method) => decorator(method, { kind: 'method', name: 'find' });

test("one object is given to the cache as it is, for the cache's keyOf", () => {
  const cache = createCache({ keyOf: (user: { id: number }) => user.id });
  const name = decorate(cacheable({ cache }), (user) => user.name);
  const names = [1, 1, 2].map((id, at) => name({ id, name: `call ${at}` }));
  expect(names).toEqual(['call 0', 'call 0', 'call 2']);
});

test.each([
  ['a cache from createCache', (options) => createCache(options)],
  ['a named cache', (options) => createCacheManager().createCache('sums', options)],
])('the keyOf of %s gets several arguments as a list', async (_kind, create) => {
  const cache = create({ keyOf: ([left, right]) => `${left}+${right}` });
  const add = decorate(cacheable({ cache }), async (left, right) => left + right);
  expect([await add(1, 2), await add(3, 4), await cache.get([3, 4])]).toEqual([3, 7, 7]);
});

test('under a keyOf, an array is not taken for its items', () => {
  const cache = createCache({ keyOf: byContents });
  const count = decorate(cacheable({ cache }), (...args) => args.length);
  expect([count(1, 2), count([1, 2]), count(), count([])]).toEqual([2, 1, 0, 1]);
});

test("a decorator finds the entries of a memoized function's cache", () => {
  const add = memoize((left: number, right: number) => left + right);
  add(1, 2);
  add(3, 4);
  decorate(cacheEvict({ cache: add.cache }), () => {})(1, 2);
  expect([...add.cache.keys()]).toEqual([[3, 4]]);
});

test('a named cache needs a method that returns a promise', async () => {
  const cache = createCacheManager().createCache('users');
  await expect(decorate(cacheable({ cache }), String)(1)).rejects.toThrow('Make the method async');
  expect(() => decorate(cachePut({ cache }), String)(1)).toThrow('Make the method async');
});

test('a call fails if its cache cannot be found or its condition is a promise', () => {
  const lost = decorate(cacheable({ cache: () => undefined }), String);
  expect(lost).toThrow('The result of cache must be a cache');
  const undecided = decorate(cacheable({ condition: async () => false }), String);
  expect(undecided).toThrow('The result of condition must be true or false, but got a promise');
});

test.each([
  [cacheable, { conditon: String }, /Did you mean condition/],
  [cacheable, { cache: createCache(), maximumSize: 5 }, /cache excludes maximumSize \(set to 5\)/],
  [cacheable, { cache: 'users' }, /The cache of @cacheable must be a cache/],
  [cacheable, { expireAfterWrite: '5' }, /expireAfterWrite must be/],
  [cacheable, { tags: ['a'] }, /tags must be a function/],
  [cacheEvict, { cache: createCache(), tags: ['a'] }, /tags must be a function/],
  [
    cacheEvict,
    { cache: createCache(), allEntries: true, tags: String },
    /allEntries excludes tags/,
  ],
  [cachePut, {}, /The cache of @cachePut must be a cache/],
  [cachePut, { cache: createCache(), key: 'id' }, /key must be a function/],
  [cacheEvict, { cache: createCache(), allEntries: 1 }, /allEntries must be true or false/],
  [cacheEvict, { cache: createCache(), allEntries: true, key: String }, /allEntries excludes key/],
])('bad options %# fail the definition of the class', (decorator, options, message) => {
  expect(() => decorate(decorator(options), String)).toThrow(message);
});
