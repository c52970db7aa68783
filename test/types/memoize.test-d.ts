import { expectTypeOf, test } from 'vitest';
import type { Cache } from '../../src/index.js';
import { memoize } from '../../src/memoize/index.js';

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
