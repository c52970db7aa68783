import { expectTypeOf, test } from 'vitest';
import { type Cache, createCache } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { cacheOf, memoize } from '../../src/memoize/index.js';

declare function findName(id: number, locale?: string): Promise<string | undefined>;

test('a memoized function keeps its signature', () => {
  const find = memoize(findName);
  expectTypeOf(find).parameters.toEqualTypeOf<Parameters<typeof findName>>();
  expectTypeOf(find(1)).toEqualTypeOf<Promise<string | undefined>>();
  expectTypeOf(find.cache).toEqualTypeOf<Cache<Parameters<typeof findName>, string>>();
  expectTypeOf(memoize((text: string) => text.length)('a')).toEqualTypeOf<number>();
  // @ts-expect-error The id is a number.
  find('1');
});

test('so does a generic one', () => {
  const first = memoize(<T>(items: T[]) => items[0]);
  expectTypeOf(first([new Date()])).toEqualTypeOf<Date>();
});

test('options are typed by the function and by key', () => {
  const find = memoize(findName, {
    key: (id) => id,
    maximumWeight: 100,
    weigher: (id, name) => id + name.length,
  });
  expectTypeOf(find.cache).toEqualTypeOf<Cache<number, string>>();
  memoize(findName, { expiry: ([id], name) => id * name.length });
  // @ts-expect-error The key must take the function's arguments.
  memoize(findName, { key: (id: string) => id });
  // @ts-expect-error The function is the loader.
  memoize(findName, { loader: findName });
});

test('tags is given what is cached, and then the arguments', () => {
  memoize(findName, {
    tags(name, id, locale) {
      expectTypeOf([name, id, locale] as const).toEqualTypeOf<
        readonly [string, number, string | undefined]
      >();
      return [name];
    },
  });
  // @ts-expect-error Tags are strings.
  memoize(findName, { tags: (_name, id) => [id] });
});

const named = createCacheManager().createCache('shared');
const length = (text: string) => text.length;

test("in a given cache, a function's own part answers as that cache does", () => {
  const find = memoize(findName, { cache: named, name: 'find', tags: (name) => [name.trim()] });
  expectTypeOf(find(1)).toEqualTypeOf<Promise<string | undefined>>();
  expectTypeOf(find.cache.get([1])).toEqualTypeOf<Promise<string | undefined>>();
  const byId = memoize(findName, { cache: createCache(), name: 'find', key: (id) => id });
  expectTypeOf(byId.cache.delete).toEqualTypeOf<(key: number) => boolean>();
  const count = memoize(length, { cache: createCache<string, number | Date>(), name: 'length' });
  expectTypeOf(count.cache.get(['a'])).toEqualTypeOf<number | undefined>();
});

test('the given cache must fit', () => {
  // @ts-expect-error It needs a name.
  memoize(findName, { cache: named });
  // @ts-expect-error That is the cache's to say.
  memoize(findName, { cache: named, name: 'find', maximumSize: 1 });
  // @ts-expect-error A named cache cannot answer at once.
  memoize(length, { cache: named, name: 'length' });
  // @ts-expect-error The results are strings.
  memoize(findName, { cache: createCache<string, number>(), name: 'find' });
  // @ts-expect-error The keys are strings.
  memoize(findName, { cache: createCache<number, string>(), name: 'find' });
});

test("cacheOf has the method's values", () => {
  const users = { find: findName, length, count: 1 };
  expectTypeOf(cacheOf(users, 'find').get([1])).toEqualTypeOf<string | undefined>();
  expectTypeOf(cacheOf(users, users.length).get(['a'])).toEqualTypeOf<number | undefined>();
  // @ts-expect-error There is no such method.
  cacheOf(users, 'fnid');
  // @ts-expect-error It is no method.
  cacheOf(users, 'count');
});
