import { expect, test } from 'vitest';
import { Backend } from '../support/backend.js';
import { fixture, range, settle } from '../support/fixture.js';
import { overMatrix } from '../support/matrix.js';

overMatrix(({ create, key }) => {
  test.each(['afterAccess', 'afterCreate'] as const)('a new %s reaches cached entries', (rule) => {
    const { cache, clock } = create();
    cache.set(key(1), 'a').policy.expiration[rule] = '1s';
    expect(cache.policy.expiration[rule]).toBe(1000);
    clock.advance(999);
    expect(cache.size).toBe(1);
    clock.advance(1);
    expect(cache.size).toBe(0);
  });

  test('setExpiresAfter moves one deadline and leaves the age', () => {
    const { cache, clock } = create();
    const { expiration, refresh } = cache.set(key(1), 'a', 10).policy;
    clock.advance(5);
    expect([1, 2].map((id) => expiration.setExpiresAfter(key(id), '1s'))).toEqual([true, false]);
    expect([1, 2].map((id) => expiration.getExpiresAfter(key(id)))).toEqual([1000, undefined]);
    expect([1, 2].map((id) => refresh.ageOf(key(id)))).toEqual([5, undefined]);
    clock.advance(1000);
    expect(cache.size).toBe(0);
    cache.set(key(1), 'b').policy.expiration.setExpiresAfter(key(1), 0);
    expect(cache.has(key(1))).toBe(false);
  });

  test('the ordered views list every entry, up to a limit', () => {
    const { cache } = create();
    for (const [id, ttl] of [30, Infinity, 10, 20].entries()) cache.set(key(id), id, ttl);
    const { eviction, expiration } = cache.policy;
    expect(expiration.oldest().map((entry) => entry.value)).toEqual([2, 3, 0, 1]);
    expect(expiration.youngest(2)).toEqual([cache.getEntry(key(1)), cache.getEntry(key(0))]);
    expect(eviction.hottest().reverse()).toEqual(eviction.coldest(99));
    expect([0, 1, Infinity].map((limit) => eviction.coldest(limit).length)).toEqual([0, 1, 4]);
  });
});

test('a cache without rules reports Infinity for each', () => {
  const { eviction, expiration, refresh } = fixture().cache.set(1, 1).policy;
  const { afterWrite, afterAccess, afterCreate } = expiration;
  const values = [eviction.maximum, afterWrite, afterAccess, afterCreate, refresh.afterWrite];
  expect([...values, expiration.getExpiresAfter(1)]).toEqual(Array(6).fill(Infinity));
});

test('a new afterWrite runs from each write, spares a ttl and revives nothing', () => {
  const { cache, clock } = fixture({ expireAfterWrite: 100, scheduler: false });
  const { expiration } = cache.set('dead', 1).set('own', 1, 500).policy;
  clock.advance(60);
  cache.set('live', 1);
  clock.advance(40);
  expiration.afterWrite = 1000;
  const left = () => ['dead', 'own', 'live'].map((key) => expiration.getExpiresAfter(key));
  expect(left()).toEqual([undefined, 400, 960]);
  expiration.afterWrite = 40;
  expect(left()).toEqual([undefined, 400, undefined]);
});

test('afterAccess that is turned off and on again does not forget the reads between', () => {
  const { cache, clock } = fixture({ expireAfterAccess: 100 });
  cache.set(1, 'a').policy.expiration.afterAccess = Infinity;
  clock.advance(1000);
  cache.get(1);
  cache.policy.expiration.afterAccess = 100;
  expect(cache.getEntry(1)?.expiresAfter).toBe(100);
});

test('rules set while running outlast clear', () => {
  const { cache } = fixture();
  cache.policy.expiration.afterWrite = 10;
  cache.policy.eviction.maximum = 2;
  cache.clear();
  for (const id of range(5)) cache.set(id, id);
  expect([cache.size, cache.getEntry(4)?.expiresAfter]).toEqual([2, 10]);
});

test('refresh-ahead can be turned on while running, and lists what is in flight', async () => {
  const { loader, calls } = new Backend();
  const { cache, clock } = fixture({ loader });
  const { refresh } = cache.set(1, 'old').policy;
  clock.advance(10);
  refresh.afterWrite = '10ms';
  void [cache.get(1), cache.getOrLoad(2)];
  await settle();
  const inFlight = refresh.inFlight();
  for (const call of calls) await call.answer('new');
  expect([inFlight.size, await inFlight.get(1), refresh.inFlight().size]).toEqual([1, 'new', 0]);
});

test('a bad setting is refused and changes nothing', () => {
  const { cache } = fixture({ maximumSize: 5, expiry: () => 10 });
  const { eviction, expiration, refresh } = cache.set(1, 1).policy;
  const before = cache.getEntry(1);
  expect(() => Object.assign(eviction, { maximum: -1 })).toThrow(/maximum must be .* got -1/);
  expect(() => Object.assign(expiration, { afterAccess: '5' })).toThrow(RangeError);
  expect(() => Object.assign(expiration, { afterWrite: 5 })).toThrow(/expiry excludes afterWrite/);
  expect(() => Object.assign(refresh, { afterWrite: null })).toThrow(TypeError);
  expect(() => expiration.setExpiresAfter(1, Number.NaN)).toThrow(RangeError);
  expect(() => eviction.hottest(-1)).toThrow(/limit must be/);
  expect([eviction.maximum, cache.getEntry(1)]).toEqual([5, before]);
});

test('assigning to a misspelt setting is an error rather than a silent no-op', () => {
  const { eviction, expiration, refresh } = fixture().cache.policy;
  for (const view of [eviction, expiration, refresh]) {
    expect(() => Object.assign(view, { maximumSize: 1 })).toThrow(TypeError);
  }
});

test('a cache with expiry callbacks takes every rule but a finite afterWrite', () => {
  const { expiration } = fixture({ expiry: () => 100 }).cache.set(1, 1).policy;
  expiration.afterWrite = Infinity;
  expiration.afterAccess = 10;
  expect(expiration.getExpiresAfter(1)).toBe(10);
});

test('entries with equal deadlines are listed in the order of their writes', () => {
  const { cache, clock } = fixture();
  for (const key of 'abca') {
    cache.set(key, key);
    clock.advance(1);
  }
  expect(cache.policy.expiration.oldest().map(({ key }) => key)).toEqual(['b', 'c', 'a']);
});

test('setExpiresAfter may go beyond expireAfterWrite', () => {
  const { expiration } = fixture({ expireAfterWrite: 10 }).cache.set(1, 1).policy;
  expiration.setExpiresAfter(1, 50);
  expect(expiration.getExpiresAfter(1)).toBe(50);
});

test('a new afterCreate runs from the last write before it, and later writes do not renew it', () => {
  const { cache, clock } = fixture({ expireAfterWrite: 1000 });
  cache.set(1, 'a');
  clock.advance(10);
  cache.set(1, 'b').policy.expiration.afterCreate = 100;
  clock.advance(10);
  expect(cache.set(1, 'c').getEntry(1)?.expiresAfter).toBe(90);
});

test('a new afterAccess leaves the ages alone', () => {
  const { cache, clock } = fixture();
  cache.set(1, 1);
  clock.advance(10);
  cache.policy.expiration.afterAccess = 100;
  expect(cache.getEntry(1)).toMatchObject({ age: 10, expiresAfter: 100 });
});
