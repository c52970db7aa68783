import { afterEach, describe, expect, test, vi } from 'vitest';
import { coarseClock, createCache } from '../../src/index.js';
import { ManualClock } from '../../src/testing.js';
import { range } from '../support/fixture.js';
import { WriteStamps } from '../support/internals.js';

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

describe('ManualClock', () => {
  test('fires timers in order, each at its own time, including those set on the way', () => {
    const clock = new ManualClock(1000);
    const fired: string[] = [];
    const note = (name: string) => () => void fired.push(`${name} ${clock.now()}`);
    clock.setTimer(note('last'), 30);
    clock.setTimer(note('beyond'), 31);
    clock.setTimer(note('cancelled'), 5)();
    clock.setTimer(note('first'), 10);
    clock.setTimer(note('tied'), 10);
    clock.setTimer(() => clock.setTimer(note('nested'), 5), 15);
    clock.advance('30ms');
    expect(fired).toEqual(['first 1010', 'tied 1010', 'nested 1020', 'last 1030']);
  });

  test('does not run backwards when a timer advances it further', () => {
    const clock = new ManualClock();
    clock.setTimer(() => clock.advance(100), 5);
    clock.advance(10);
    expect(clock.now()).toBe(105);
  });

  test.each([-1, Number.NaN, Infinity, '5'])('refuses to advance by %s', (duration) => {
    const clock = new ManualClock();
    expect(() => clock.advance(duration)).toThrow(RangeError);
    expect(clock.now()).toBe(0);
  });
});

describe('coarseClock', () => {
  function freshReading(): number {
    vi.useFakeTimers();
    for (const _ of range(2048)) coarseClock.now();
    vi.advanceTimersByTime(5);
    return coarseClock.now();
  }

  test('catches up when its timer fires, and leaves none running while idle', () => {
    const start = freshReading();
    vi.advanceTimersByTime(50);
    expect(vi.getTimerCount()).toBe(0);
    expect(coarseClock.now()).toBe(start + 50);
  });

  test('reuses a reading, but not for ever while timers are blocked', () => {
    const start = freshReading();
    vi.spyOn(performance, 'now').mockReturnValue(start + 300);
    const readings = range(1025).map(() => coarseClock.now());
    expect([readings[0], readings.at(-1)]).toEqual([start, start + 300]);
  });
});

describe('WriteStamps', () => {
  function afterBurst(step: number, mayShare = true) {
    const clock = { time: 0, now: vi.fn(() => clock.time) } as {
      time: number;
      now: ReturnType<typeof vi.fn<() => number>>;
    };
    const stamps = new WriteStamps(clock, mayShare);
    const lags = range(1000).map(() => {
      clock.time += step;
      return clock.time - stamps.nextStamp();
    });
    return { clock, stamps, lags };
  }

  test('a burst shares readings, which are early but never late', () => {
    const { clock, lags } = afterBurst(0.001);
    expect(clock.now.mock.calls.length).toBeLessThan(250);
    expect(Math.min(...lags)).toBe(0);
    expect(Math.max(...lags)).toBeLessThan(1);
  });

  test.each([
    ['slow writes', 0.1, true],
    ['a clock that stands still', 0, true],
    ['a clock that may not be shared', 0.001, false],
  ])('%s get a reading each', (_name, step, mayShare) => {
    expect(afterBurst(step, mayShare).clock.now).toHaveBeenCalledTimes(1000);
  });

  test('sharing ends when the burst yields', async () => {
    const { clock, stamps } = afterBurst(0.001);
    await Promise.resolve();
    clock.time = 500;
    expect(stamps.nextStamp()).toBe(500);
  });

  test('sharing ends for good once ages matter', () => {
    const { clock, stamps } = afterBurst(0.001);
    stamps.stopSharing();
    for (const _ of range(500)) {
      clock.time += 0.001;
      expect(stamps.nextStamp()).toBe(clock.time);
    }
  });
});

test('the coarse clock follows fake timers in and out', () => {
  coarseClock.now();
  vi.useFakeTimers();
  const fake = performance.now();
  expect(coarseClock.now()).toBe(fake);
  vi.advanceTimersByTime(5_000);
  expect(coarseClock.now()).toBe(fake + 5_000);
  vi.useRealTimers();
  const real = performance.now();
  expect(coarseClock.now()).toSatisfy((now) => now >= real && now <= performance.now());
});

describe('writes in a burst on the default clock', () => {
  /** Makes the host's clock move a microsecond with each reading, and returns a way to jump it. */
  function hurriedHost() {
    let time = 0;
    vi.spyOn(performance, 'now').mockImplementation(() => (time += 0.001));
    return (span: number) => {
      time += span;
    };
  }

  test.each([
    [{ expireAfterWrite: 100 }, undefined],
    [{ refreshAfterWrite: 100 }, undefined],
    [{}, 100],
  ])('are stamped exactly with %j or a ttl of %d', (options, ttl) => {
    const jump = hurriedHost();
    const cache = createCache({ ...options, scheduler: false });
    for (const id of range(150)) cache.set(id, id);
    jump(50);
    expect(cache.set('late', 1, ttl).getEntry('late')?.age).toBeLessThan(1);
  });
});

test("writes in a burst on a caller's clock are stamped exactly", () => {
  const clock = new ManualClock();
  const cache = createCache({ clock });
  for (const id of range(150)) {
    clock.advance(0.001);
    cache.set(id, id);
  }
  clock.advance(50);
  expect(cache.set('late', 1).getEntry('late')?.age).toBe(0);
});

test('a burst shares one reading among no more than 64 writes', () => {
  const clock = new ManualClock();
  const stamps = new WriteStamps(clock, true);
  for (const _ of range(2)) {
    for (const _ of range(150)) {
      clock.advance(0.001);
      stamps.nextStamp();
    }
    clock.advance(50);
    expect(
      range(64)
        .map(() => stamps.nextStamp())
        .at(-1),
    ).toBe(clock.now());
  }
});

test('the coarse clock keeps one timer through a busy millisecond, and renews an overdue one', () => {
  vi.useFakeTimers();
  const setTimer = vi.spyOn(globalThis, 'setTimeout');
  const now = vi.spyOn(performance, 'now').mockReturnValue(1000);
  const timersAfterReading = () => {
    for (const _ of range(3000)) coarseClock.now();
    return setTimer.mock.calls.length;
  };
  expect(timersAfterReading()).toBe(1);
  now.mockReturnValue(1001);
  expect(timersAfterReading()).toBe(2);
  now.mockReturnValue(0);
  expect([timersAfterReading(), vi.getTimerCount()]).toEqual([3, 1]);
});

test('every burst stops sharing when it yields, not just the first', async () => {
  const clock = new ManualClock();
  const stamps = new WriteStamps(clock, true);
  for (const _ of range(3)) {
    for (const _ of range(150)) {
      clock.advance(0.001);
      stamps.nextStamp();
    }
    await Promise.resolve();
    clock.advance(50);
    expect(stamps.nextStamp()).toBe(clock.now());
  }
});
