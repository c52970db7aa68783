import { checkNumber } from '../support/checks.js';
import { mustBe } from '../support/wording.js';
import type { Clock } from './clock.js';
import { type Duration, toMilliseconds } from './duration.js';

interface Timer {
  readonly due: number;
  readonly callback: () => void;
}

/**
 * A clock for tests: it stands still until it is advanced.
 *
 * @example
 * const clock = new ManualClock();
 * const cache = createCache({ expireAfterWrite: '1m', clock });
 * cache.set('a', 1);
 * clock.advance('1m'); // 'a' is gone, and its listeners have run
 */
export class ManualClock implements Clock {
  private time: number;
  private readonly timers = new Set<Timer>();

  /** @param start The first reading, in milliseconds. */
  constructor(start = 0) {
    this.time = checkNumber(start, 'start', 'a finite number', Number.isFinite);
  }

  /** The current reading, in milliseconds. */
  now(): number {
    return this.time;
  }

  /** Moves time on, stopping at each timer on the way to fire it. */
  advance(duration: Duration): void {
    const end = this.time + toMilliseconds(duration, 'duration');
    if (end === Infinity) throw new RangeError(mustBe('duration', 'finite', duration));
    for (let timer = this.firstDueBy(end); timer; timer = this.firstDueBy(end)) {
      this.timers.delete(timer);
      this.time = Math.max(this.time, timer.due);
      timer.callback();
    }
    this.time = Math.max(this.time, end);
  }

  /** Has `advance` call back after `delay` milliseconds. Returns a function that cancels this. */
  setTimer(callback: () => void, delay: number): () => void {
    const timer = { due: this.time + delay, callback };
    this.timers.add(timer);
    return () => void this.timers.delete(timer);
  }

  private firstDueBy(end: number): Timer | undefined {
    let first: Timer | undefined;
    for (const timer of this.timers) {
      if (first ? timer.due < first.due : timer.due <= end) first = timer;
    }
    return first;
  }
}
