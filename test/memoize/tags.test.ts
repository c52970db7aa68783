import { describe, expect, test, vi } from 'vitest';
import { memoize } from '../../src/memoize/index.js';

describe.each([
  ['a synchronous function', (body) => body],
  ['an async function', (body) => async (arg) => body(arg)],
  ['a function that returns promises', (body) => (arg) => Promise.resolve(arg).then(body)],
])('the tags of %s', (_kind, asKind) => {
  const tagsOf = (find, key) => find.cache.getEntry(key)?.tags;

  test('come from each result and its arguments, and are not asked for on a hit', async () => {
    const tags = vi.fn((length, text) => [`length:${length}`, text]);
    const find = memoize(
      asKind((text) => text.length),
      { tags },
    );
    for (const text of ['a', 'b', 'cd', 'a']) await find(text);
    expect(tags).toHaveBeenCalledTimes(3);
    expect([find.cache.deleteByTag('length:1'), tagsOf(find, ['cd'])]).toEqual([
      2,
      ['length:2', 'cd'],
    ]);
  });

  test('are filed under the result of key', async () => {
    const find = memoize(
      asKind(({ id }) => id),
      { key: ({ id }) => id, tags: (id) => [`id:${id}`] },
    );
    for (const id of [1, 2, 2]) await find({ id });
    expect([tagsOf(find, 1), tagsOf(find, 2)]).toEqual([['id:1'], ['id:2']]);
  });

  test('are those of the arguments as they were, if the caller reuses one', async () => {
    const find = memoize(
      asKind(() => 'page'),
      { tags: (_page, { shop }) => [shop] },
    );
    const query = { shop: 'a' };
    const first = find(query);
    query.shop = 'b';
    const second = find(query);
    query.shop = 'c';
    await Promise.all([first, second]);
    expect(['a', 'b'].map((shop) => tagsOf(find, [{ shop }]))).toEqual([['a'], ['b']]);
  });

  test('are not asked for if there is no result', async () => {
    const find = memoize(
      asKind(() => undefined),
      { tags: (user) => [user.id] },
    );
    expect([await find(1), await find(2)]).toEqual([undefined, undefined]);
  });

  test.each([
    [() => {}, 'The result of tags must be an array of strings, but got undefined'],
    [() => 'a', 'The result of tags must be an array of strings'],
    [() => [1], 'A tag must be a string'],
    [async () => ['a'], 'tags must not be asynchronous'],
  ])('fail the call and cache nothing if they are wrong: %#', async (tags, message) => {
    const find = memoize(asKind(String), { tags });
    for (const id of [1, 2]) await expect(async () => find(id)).rejects.toThrow(message);
    expect(find.cache.size).toBe(0);
  });
});

test('a synchronous function with tags counts each hit and miss once', () => {
  const find = memoize(String, { tags: () => ['all'], recordStats: true });
  for (const id of [1, 2, 2, 1, 3]) find(id);
  expect(find.cache.stats()).toMatchObject({ hitCount: 2, missCount: 3 });
});

test('a synchronous function that changes its argument is cached under what it was given', () => {
  const pop = memoize((list) => list.pop(), {
    tags: (last, list) => [`${last} of ${list.length}`],
  });
  pop([0]);
  expect(pop([1, 2])).toBe(2);
  expect([pop.cache.getEntry([[1, 2]]).tags, pop.cache.has([[1]])]).toEqual([['2 of 2'], false]);
});
