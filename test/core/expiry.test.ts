import { describe, expect, test, vi } from 'vitest';
import { FAILURE, FrozenHost, fail, fixture, range } from '../support/fixture.js';
import { overMatrix } from '../support/matrix.js';

const DAY = 86_400_000;

overMatrix(({ create, key, keys }) => {
  test.each(['expireAfterWrite', 'expireAfterAccess', 'expireAfterCreate', 'expiry', 'ttl'])(
    'by %s, an entry is fresh while its age is under its lifetime, and then goes unasked',
    (rule) => {
      const lifetime = rule === 'expiry' ? () => '1s' : '1s';
      const options = rule === 'ttl' ? {} : { [rule]: lifetime };
      const { cache, clock, removals } = create({ ...options, listens: true });
      cache.set(key(1), 'a', rule === 'ttl' ? '1s' : undefined);
      clock.advance(999);
      expect([cache.peek(key(1)), cache.has(key(1)), [...cache.values()]]).toEqual([
        'a',
        true,
        ['a'],
      ]);
      clock.advance(1);
      expect([removals, cache.size]).toEqual([[[key(1), 'a', 'expired']], 0]);
    },
  );

  test('no call shows an expired entry that is still stored', () => {
    const { cache, clock, removals } = create({ scheduler: false, listens: true });
    for (const id of range(2)) cache.set(key(id), 'a', { ttl: 20, tags: ['tag'] });
    clock.advance(20);
    const { eviction, expiration } = cache.policy;
    expect([...cache, ...eviction.hottest(), ...expiration.oldest(), ...removals]).toEqual([]);
    expect(cache.peek(key(0)) ?? cache.getEntry(key(0))).toBeUndefined();
    expect(cache.has(key(0)) || cache.replace(key(0), 'b')).toBe(false);
    expect(expiration.setExpiresAfter(key(0), 100)).toBe(false);
    expect(cache.deleteWhere(fail) + cache.getAll(keys(0)).size + cache.deleteByTag('tag')).toBe(0);
    expect(removals.map(([, , cause]) => cause)).toEqual(['expired', 'expired']);
  });

  test('each rule is renewed by its own kind of use', () => {
    const leftAfter = (rule: string) => {
      const { cache, clock } = create({ [rule]: 100 });
      cache.set(key(1), 'a');
      return [() => cache.get(key(1)), () => cache.set(key(1), 'b')].map((use) => {
        clock.advance(10);
        use();
        return cache.getEntry(key(1))?.expiresAfter;
      });
    };
    expect(leftAfter('expireAfterWrite')).toEqual([90, 100]);
    expect(leftAfter('expireAfterAccess')).toEqual([100, 100]);
    expect(leftAfter('expireAfterCreate')).toEqual([90, 80]);
  });

  test.each([1, 500, 5_000_000])('an entry goes at its deadline after that moves to %i', (ttl) => {
    const { cache, clock } = create();
    cache.set(key(1), 'a', 100).set(key(1), 'b', Infinity).set(key(1), 'c', ttl);
    clock.advance(ttl - 1);
    expect(cache.size).toBe(1);
    clock.advance(1);
    expect(cache.size).toBe(0);
  });

  test('a lifetime of 0 stores nothing and takes the old value away', () => {
    const { cache } = create();
    expect([cache.set(key(1), 'a').set(key(1), 'b', 0).size, cache.has(key(1))]).toEqual([
      0,
      false,
    ]);
  });

  test('maxAge is a miss for one caller and leaves the entry to the others', () => {
    const { cache, clock } = create();
    expect(cache.set(key(1), 'a').get(key(1), { maxAge: 0 })).toBeUndefined();
    clock.advance('42s');
    expect(cache.get(key(1), { maxAge: '42s' })).toBeUndefined();
    expect(cache.getAll(keys(1), { maxAge: '42s' }).size).toBe(0);
    expect([cache.get(key(1), { maxAge: 42_001 }), cache.get(key(1))]).toEqual(['a', 'a']);
  });
});

test.each([
  [{ expireAfterWrite: 10 }, 50, 50],
  [{ expireAfterWrite: 10 }, Infinity, Infinity],
  [{ expiry: fail }, 50, 50],
  [{ expireAfterAccess: 10 }, 50, 10],
  [{ expireAfterCreate: 10 }, Infinity, 10],
  [{ expireAfterCreate: 30, expireAfterAccess: 20, expiry: (): number => 40 }, undefined, 20],
  [{ expireAfterCreate: 30, expireAfterAccess: 20, expireAfterWrite: 5 }, undefined, 5],
])('with %j and a ttl of %d an entry lives for %d', (options, ttl, lifetime) => {
  expect(fixture(options).cache.set(1, 1, { ttl }).getEntry(1)?.expiresAfter).toBe(lifetime);
});

test.each(['expireAfterWrite', 'expireAfterAccess', 'expireAfterCreate'])(
  '%s of 0 keeps nothing',
  (rule) => {
    expect(fixture({ [rule]: 0 }).cache.set(1, 1).size).toBe(0);
  },
);

test('every kind of write takes a ttl', () => {
  const { cache } = fixture();
  cache
    .setAll([[1, 1]], { ttl: 9 })
    .set(2, 0)
    .set(3, 0);
  cache.replace(2, 1, 9);
  cache.compareAndSet(3, 0, 1, 9);
  cache.getOrInsert(4, 1, 9);
  cache.getOrInsertComputed(5, () => 1, 9);
  cache.setIfAbsent(6, 1, 9);
  cache.compute(7, () => 1, 9);
  expect(range(7, 1).map((id) => cache.getEntry(id)?.expiresAfter)).toEqual(Array(7).fill(9));
});

test('a key written after its absolute age starts a new life', () => {
  const { cache, clock } = fixture({ expireAfterCreate: 100, scheduler: false });
  cache.set(1, 'a');
  clock.advance(100);
  expect(cache.set(1, 'b').getEntry(1)?.expiresAfter).toBe(100);
});

test.each([30, 3650])('a lifetime of %i days ends on the millisecond', (days) => {
  const { cache, clock } = fixture({ expireAfterWrite: `${days}d` });
  cache.set(1, 1);
  clock.advance(days * DAY - 1);
  expect(cache.size).toBe(1);
  clock.advance(1);
  expect(cache.size).toBe(0);
});

test.each([0.5, 31.5, 1023.5, 32_767.5])(
  'cleanUp removes an entry that expired within the present millisecond (%d)',
  (ttl) => {
    const { cache, clock } = fixture({ scheduler: false });
    cache.set('due', 1, ttl).set('nearly', 1, ttl + 0.25);
    clock.advance(ttl);
    cache.cleanUp();
    expect(cache.size).toBe(1);
  },
);

test('without a scheduler, writes alone keep up with expiry', () => {
  const { cache, clock } = fixture({ expireAfterWrite: 100, scheduler: false });
  for (const id of range(5_000)) {
    cache.set(id, id);
    clock.advance(1);
  }
  expect(cache.size).toBeLessThan(120);
});

test('one timer serves the whole cache, and only while something can expire', () => {
  const clock = new FrozenHost();
  const { cache } = fixture({ clock });
  expect([cache.set('lasting', 1).size, clock.timers.size]).toEqual([1, 0]);
  for (const id of range(100)) cache.set(id, id, 1000 - id);
  expect(clock.timers.size).toBe(1);
  clock.time = 1000;
  clock.fire();
  expect([cache.size, clock.timers.size]).toEqual([1, 0]);
  cache.set(1, 1, 10).clear();
  expect(clock.timers.size).toBe(0);
});

test('a million entries that expire together go in short slices', () => {
  const clock = new FrozenHost();
  const { cache, capacity } = fixture({ clock, expireAfterWrite: 1000, onRemoval: undefined });
  for (let id = 0; id < 1_000_000; id++) cache.set(id, id);
  clock.time = 1000;
  cache.set('next', 1).get(0);
  expect(cache.size).toBeGreaterThan(999_000);
  for (let before = cache.size; before > 1; before = cache.size) {
    clock.fire();
    expect(before - cache.size).toBeGreaterThan(0);
    expect(before - cache.size).toBeLessThan(10_000);
  }
  expect(capacity()).toBeLessThan(100);
});

test('a read looks at the clock at most once, and not at all if the entry cannot expire', () => {
  const now = vi.fn(() => 0);
  const { cache } = fixture({ clock: { now }, scheduler: false });
  cache.set('lasting', 1).set('brief', 1, 10);
  now.mockClear();
  expect([cache.get('lasting'), cache.get('absent'), now.mock.calls.length]).toEqual([
    1,
    undefined,
    0,
  ]);
  expect([cache.get('brief', { maxAge: 5 }), now.mock.calls.length]).toEqual([1, 1]);
});

test('entries still expire after a faulty clock has run backwards', () => {
  const clock = new FrozenHost();
  const { cache } = fixture({ clock, expireAfterWrite: 10 });
  clock.time = 1_000_000;
  cache.set('before', 1);
  clock.time = -500;
  cache.set('after', 1);
  clock.time = -490;
  cache.cleanUp();
  expect([cache.size, cache.has('after')]).toEqual([1, false]);
});

describe('expiry callbacks', () => {
  test('are given the entry, the time and what remains', () => {
    const expiry = {
      afterCreate: vi.fn(() => 100),
      afterUpdate: vi.fn(() => '1s'),
      afterRead: vi.fn(() => 5),
    };
    const { cache, clock } = fixture({ expiry });
    for (const use of [
      () => cache.set('k', 'a'),
      () => cache.set('k', 'b'),
      () => cache.get('k'),
    ]) {
      clock.advance(10);
      use();
      void [cache.peek('k'), cache.has('k'), cache.getEntry('k'), [...cache]];
    }
    expect(expiry.afterCreate.mock.calls).toEqual([['k', 'a', 10]]);
    expect(expiry.afterUpdate.mock.calls).toEqual([['k', 'b', 20, 90]]);
    expect(expiry.afterRead.mock.calls).toEqual([['k', 'b', 30, 990]]);
    clock.advance(5);
    expect(cache.size).toBe(0);
  });

  test('leave the deadline alone when omitted, even with jitter', () => {
    const { cache, clock } = fixture({ expiry: { afterCreate: () => 100 }, jitter: 0.5 });
    const lifetime = cache.set(1, 'a').getEntry(1)?.expiresAfter as number;
    clock.advance(10);
    cache.set(1, 'b').get(1);
    expect(cache.getEntry(1)?.expiresAfter).toBeCloseTo(lifetime - 10);
  });

  test('may be methods of a class', () => {
    class Rules {
      lifetime = 7;
      afterCreate() {
        return this.lifetime;
      }
    }
    expect(fixture({ expiry: new Rules() }).cache.set(1, 1).getEntry(1)?.expiresAfter).toBe(7);
  });

  test.each([
    [fail, FAILURE],
    [() => Number.NaN, RangeError],
    [() => '10', RangeError],
    [() => undefined, TypeError],
    [async () => 1, TypeError],
  ])('that throw or return nonsense fail the call and change nothing (%#)', async (bad, kind) => {
    let choose: () => unknown = () => 100;
    const hook = () => choose() as number;
    const expiry = { afterCreate: hook, afterUpdate: hook, afterRead: hook };
    const { cache, removals } = fixture({ maximumSize: 1, expiry });
    const before = cache.set(1, 'a').getEntry(1);
    choose = bad;
    const error = kind as Error;
    expect(() => cache.set(1, 'b')).toThrow(error);
    expect(() => cache.set(2, 'b')).toThrow(error);
    expect(() => cache.get(1)).toThrow(error);
    await expect(cache.getOrLoad(2, () => 'b')).rejects.toThrow(error);
    expect([cache.getEntry(1), cache.size, removals]).toEqual([before, 1, []]);
  });

  test.each(['afterCreate', 'afterUpdate', 'afterRead'])('%s may clear the cache', (hook) => {
    let armed = false;
    const clearOnce = () => {
      if (armed) cache.clear();
      armed = false;
      return 50;
    };
    const { cache, clock } = fixture({ expiry: { afterCreate: () => 50, [hook]: clearOnce } });
    for (const id of range(20)) cache.set(id, id);
    armed = true;
    expect(cache.set(19, 'a').set('new', 'b').get('new')).toBe('b');
    expect(cache.has(0)).toBe(false);
    clock.advance(50);
    expect(cache.size).toBe(0);
  });
});

describe('jitter', () => {
  test.each([
    [{ expireAfterWrite: 1000 }, undefined, 'expiresAfter'],
    [{ expireAfterAccess: 1000 }, undefined, 'expiresAfter'],
    [{ expireAfterCreate: 1000 }, undefined, 'expiresAfter'],
    [{ expiry: () => 1000 }, undefined, 'expiresAfter'],
    [{}, 1000, 'expiresAfter'],
    [{ refreshAfterWrite: 1000 }, undefined, 'refreshableAfter'],
  ] as const)(
    'spreads %j, ttl %d, over its fraction and never lengthens',
    (options, ttl, field) => {
      const { cache } = fixture({ ...options, jitter: 0.2 });
      const spans = range(300).map((id) => cache.set(id, id, ttl).getEntry(id)?.[field] as number);
      expect(Math.floor(Math.min(...spans) / 10)).toBe(80);
      expect(Math.ceil(Math.max(...spans) / 10)).toBe(100);
    },
  );

  test('does not wear a ttl away over many refreshes', async () => {
    const { cache } = fixture({ jitter: 0.5, loader: () => 'new' });
    cache.set(1, 'old', 1000);
    for (const _ of range(30)) await cache.refresh(1);
    expect(cache.getEntry(1)?.expiresAfter).toBeGreaterThanOrEqual(500);
  });
});

describe('afterRead', () => {
  test('works without a scheduler', () => {
    const expiry = { afterCreate: () => 100, afterRead: () => 5 };
    const { cache } = fixture({ expiry, scheduler: false });
    expect([cache.set(1, 'a').get(1), cache.getEntry(1)?.expiresAfter]).toEqual(['a', 5]);
  });

  test.each([
    ['replaces', 'b', 100],
    ['deletes', undefined, undefined],
  ])('that %s the entry leaves what it did in force', (_name, value, lifetime) => {
    const afterRead = () => {
      cache.set(1, value);
      return 5;
    };
    const { cache } = fixture({ expiry: { afterCreate: () => 100, afterRead } });
    expect([cache.set(1, 'a').get(1), cache.getEntry(1)?.expiresAfter]).toEqual(['a', lifetime]);
  });
});

test.each([
  [{}, 0],
  [{ expiry: () => 0 }, undefined],
  [{ expireAfterWrite: 0 }, undefined],
  [{ expireAfterAccess: 0 }, undefined],
  [{ expireAfterCreate: 0 }, undefined],
])('with %j and a ttl of %d a write is reported as expired at once', (options, ttl) => {
  const { cache, clock, removals } = fixture(options);
  clock.advance(1000);
  cache.set(1, 'a', ttl);
  expect(removals).toEqual([[1, 'a', 'expired']]);
});

test('a read removes the expired entry that it finds', () => {
  const { cache, clock, removals } = fixture({ scheduler: false });
  cache.set(1, 'a', 10);
  clock.advance(10);
  expect([cache.get(1), removals]).toEqual([undefined, [[1, 'a', 'expired']]]);
});

test('a write that needs much room takes it from expired entries first', () => {
  const weigher = (_key: unknown, weight: unknown) => weight as number;
  const { cache, clock } = fixture({
    maximumWeight: 201,
    weigher,
    evictionPolicy: 'lru',
    scheduler: false,
  });
  cache.set('live', 1);
  for (const id of range(200)) cache.set(id, 1, 10);
  clock.advance(10);
  expect(cache.set('heavy', 200).has('live')).toBe(true);
});

test('a write over an entry that expired within the millisecond starts a new life', () => {
  const { cache, clock } = fixture({ expireAfterCreate: 0.5, onRemoval: undefined });
  cache.set(1, 'a');
  clock.advance(0.5);
  expect(cache.set(1, 'b').getEntry(1)?.expiresAfter).toBe(0.5);
});

describe('a background sweep', () => {
  function dueTogether(onRemoval: (clock: FrozenHost) => void) {
    const clock = new FrozenHost();
    const made = fixture({ clock, onRemoval: () => onRemoval(clock) });
    for (const id of range(1000)) made.cache.set(id, id, 10);
    clock.time = 10;
    clock.fire();
    return made;
  }

  test('finishes a small job in one go, and gives the storage back', () => {
    const { cache, capacity } = dueTogether(() => {});
    expect(cache.size).toBe(0);
    expect(capacity()).toBeLessThan(100);
  });

  test('yields early when listeners are slow', () => {
    expect(dueTogether((clock) => clock.time++).cache.size).toBeGreaterThan(500);
  });
});
