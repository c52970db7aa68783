import { afterEach, expect, test, vi } from 'vitest';
import { FAILURE, fail, fixture, range, settle } from '../support/fixture.js';
import { overMatrix } from '../support/matrix.js';

afterEach(() => vi.restoreAllMocks());

overMatrix(({ create, key }) => {
  test('onRemoval hears every cause once, and onEviction only the unasked ones', () => {
    const onEviction = vi.fn();
    const { cache, clock, removals } = create({ room: 1, listens: true, onEviction });
    cache.set(key(1), 'a').set(key(1), 'a').set(key(1), 'b').delete(key(1));
    cache.set(key(2), 'c').set(key(3), 'd', 10);
    clock.advance(10);
    cache.set(key(4), 'e').clear();
    expect(removals).toEqual([
      [key(1), 'a', 'replaced'],
      [key(1), 'b', 'explicit'],
      [key(2), 'c', 'size'],
      [key(3), 'd', 'expired'],
      [key(4), 'e', 'explicit'],
    ]);
    expect(onEviction.mock.calls).toEqual(removals.slice(2, 4));
  });

  test('an expired value that is overwritten, deleted or cleared left by expiry', () => {
    const { cache, clock, removals } = create({ scheduler: false, listens: true });
    for (const act of [
      () => cache.set(key(1), 0),
      () => cache.delete(key(1)),
      () => cache.clear(),
    ]) {
      cache.set(key(1), 'a', 10);
      clock.advance(10);
      removals.length = 0;
      act();
      expect(removals).toEqual([[key(1), 'a', 'expired']]);
    }
  });

  test('a listener sees the change complete', () => {
    const seen: unknown[] = [];
    const { cache, checkIntegrity } = create({
      room: 1,
      onRemoval() {
        checkIntegrity();
        seen.push([...cache.values()]);
      },
    });
    cache.set(key(1), 'a').set(key(1), 'b').set(key(2), 'c').clear();
    expect(seen).toEqual([['b'], ['c'], []]);
  });

  test.each(['clear', 'close', 'cleanUp'] as const)(
    'a listener may call %s during a sweep',
    (act) => {
      const heard: unknown[] = [];
      const { cache, clock } = create({
        onRemoval(_key, value) {
          if (heard.push(value) === 3) cache[act]();
        },
      });
      for (const id of range(300)) cache.set(key(id), id, 10);
      clock.advance(10);
      cache.cleanUp();
      expect(heard.sort()).toEqual(range(300).sort());
    },
  );

  test('a listener may put an expired entry back, which then expires again', () => {
    const { cache, clock } = create({
      onRemoval: (given, lives) => lives && cache.set(given, Number(lives) - 1, 10),
    });
    cache.set(key(1), 3, 10);
    clock.advance(39);
    expect(cache.peek(key(1))).toBe(0);
    clock.advance(1);
    expect(cache.size).toBe(0);
  });

  test('a listener that throws or rejects is reported and stops nothing', async () => {
    const { cache, takeErrors } = create({
      room: 1,
      onEviction: fail,
      onRemoval: async () => fail(),
    });
    expect(cache.set(key(1), 'a').set(key(2), 'b').get(key(2))).toBe('b');
    await settle();
    expect(takeErrors()).toEqual(Array(2).fill([FAILURE, { source: 'listener', key: key(1) }]));
  });
});

test('many listeners that each call back in do not overflow the stack', () => {
  const { cache } = fixture({ onRemoval: (key): unknown => cache.set(`after ${key}`, 1) });
  for (const id of range(30_000)) cache.set(id, id);
  cache.clear();
  expect(cache.size).toBe(30_000);
});

test('with no onError, failures are logged five a minute and the rest are counted', () => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {});
  const { cache, clock } = fixture({ maximumSize: 0, onRemoval: fail, onError: undefined });
  for (const id of range(100)) cache.set(id, id);
  expect(log).toHaveBeenCalledTimes(5);
  clock.advance('1m');
  cache.set('late', 1);
  expect(log.mock.lastCall?.join(' ')).toMatch(/listener failed for key "late".*95 earlier/);
});

test.each([fail, async () => fail()])('an onError that fails is logged (%#)', async (onError) => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {});
  fixture({ maximumSize: 0, onRemoval: fail, onError }).cache.set(1, 1);
  await settle();
  expect(log.mock.lastCall?.at(-1).errors).toEqual([FAILURE, FAILURE]);
});

test.each([fail, async () => fail()])(
  'a waitUntil that fails is reported (%#)',
  async (waitUntil) => {
    const { cache, takeErrors } = fixture({ loader: () => 'new', waitUntil });
    expect(await cache.refresh(1)).toBe('new');
    await settle();
    expect(takeErrors()).toEqual([[FAILURE, { source: 'waitUntil', key: 1 }]]);
  },
);

test('a long cascade of listeners runs to its end', () => {
  const { cache } = fixture({ onRemoval: (key) => cache.delete(key + 1) });
  for (const key of range(20_000)) cache.set(key, key);
  cache.delete(0);
  expect(cache.size).toBe(0);
});

test('nothing is logged when onError takes the failure', async () => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {});
  const { cache, takeErrors } = fixture({ maximumSize: 0, onRemoval: fail });
  cache.set(1, 1);
  await settle();
  expect([takeErrors().length, log.mock.calls]).toEqual([1, []]);
});

test('the log mentions unlogged failures only if there were some', () => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {});
  fixture({ maximumSize: 0, onRemoval: fail, onError: undefined }).cache.set(undefined, 1);
  expect(log.mock.calls).toEqual([['%s', 'cortado: listener failed for key undefined:', FAILURE]]);
});

test('onEviction works without onRemoval', () => {
  const onEviction = vi.fn();
  const { cache } = fixture({ maximumSize: 1, onEviction, onRemoval: undefined });
  cache.set(1, 'a').set(2, 'b');
  expect(onEviction.mock.calls).toEqual([[1, 'a', 'size']]);
});

test('only a listener that returns a promise is handed to waitUntil', () => {
  const waitUntil = vi.fn();
  const onRemoval = (key: unknown) => (key === 'async' ? Promise.resolve() : undefined);
  fixture({ maximumSize: 0, onRemoval, waitUntil }).cache.set('sync', 1).set('async', 1);
  expect(waitUntil).toHaveBeenCalledTimes(1);
});
