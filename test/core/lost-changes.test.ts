import { describe, expect, test } from 'vitest';
import { fail, fixture, range, settle } from '../support/fixture.js';

describe('deleteWhere during a load', () => {
  function setUp() {
    const source = { role: 'admin' };
    const { cache } = fixture({
      async loader() {
        const { role } = source;
        await settle();
        return role;
      },
    });
    const early = Promise.all([cache.getOrLoad('user:7'), cache.getOrLoad('user:8')]);
    source.role = 'guest';
    return { cache, early };
  }

  test('keeps out the values that match, and no others', async () => {
    const { cache, early } = setUp();
    cache.deleteWhere((role, key) => role === 'admin' && key === 'user:7');
    expect([await early, [...cache]]).toEqual([['admin', 'admin'], [['user:8', 'admin']]]);
  });

  test('has a later caller load afresh', async () => {
    const { cache } = setUp();
    cache.deleteWhere((_role, key) => key === 'user:7');
    expect([await cache.getOrLoad('user:7'), cache.get('user:7')]).toEqual(['guest', 'guest']);
  });

  test.each([
    ['the predicate throws on it', (cache) => cache.deleteWhere(fail)],
    [
      'there are too many to remember',
      (cache) => range(99).map(() => cache.deleteWhere(() => false)),
    ],
  ])('hands over a value without storing it if %s', async (_why, act) => {
    const { cache, early } = setUp();
    act(cache);
    expect([await early, cache.size]).toEqual([['admin', 'admin'], 0]);
  });
});

test('deleteWhere removes an entry whose key object has been reused', () => {
  const { cache } = fixture({ keyOf: ({ page }) => page });
  const query = { page: 1 };
  cache.set(query, 'rows').set({ page: 3 }, 'rows');
  query.page = 2;
  cache.deleteWhere((_rows, { page }) => page === 1);
  expect([cache.has({ page: 1 }), cache.has({ page: 3 })]).toEqual([false, true]);
});

describe('the function given to compute', () => {
  test.each([
    ['computes', (cache) => cache.compute('n', (n) => n + 10), 11],
    ['sets', (cache) => cache.set('n', 5), 5],
    ['deletes', (cache) => cache.delete('n'), undefined],
    [
      'has another computation delete',
      (cache) => cache.compute('m', () => cache.delete('n')),
      undefined,
    ],
  ])('fails the call if it %s the same key', (_what, change, left) => {
    const { cache } = fixture();
    const next = (n) => {
      change(cache);
      return n + 1;
    };
    expect(() => cache.set('n', 1).compute('n', next)).toThrow(/compute changed "n" itself/);
    expect(cache.get('n')).toBe(left);
  });

  test('may have its key evicted, or store what it returns', () => {
    const { cache } = fixture({ maximumSize: 1 });
    expect(cache.set('n', 1).compute('n', (n) => cache.set('m', 0) && n + 1)).toBe(2);
    expect(cache.compute('n', (n) => cache.set('n', n + 1).get('n'))).toBe(3);
  });
});
