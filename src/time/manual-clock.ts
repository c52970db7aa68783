import { checkNumber } from '../support/checks.js';
import { markGenuine, unproxied } from '../support/proxies.js';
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
  #time: number;
  readonly #timers = new Set<Timer>();

  /** @param start The first reading, in milliseconds. */
  constructor(start = 0) {
    this.#time = checkNumber(start, 'start', 'a finite number', Number.isFinite);
    markGenuine(this);
  }

  /** The current reading, in milliseconds. */
  now(): number {
    return unproxied(this).#time;
  }

  /** Moves time on, stopping at each timer on the way to fire it. */
  advance(duration: Duration): void {
    const self = unproxied(this);
    const end = self.#time + toMilliseconds(duration, 'duration');
    if (end === Infinity) throw new RangeError(mustBe('duration', 'finite', duration));
    for (let timer = self.#firstDueBy(end); timer; timer = self.#firstDueBy(end)) {
      self.#timers.delete(timer);
      self.#time = Math.max(self.#time, timer.due);
      timer.callback();
    }
    self.#time = Math.max(self.#time, end);
  }

  /** Has `advance` call back after `delay` milliseconds. Returns a function that cancels this. */
  setTimer(callback: () => void, delay: number): () => void {
    const self = unproxied(this);
    const timer = { due: self.#time + delay, callback };
    self.#timers.add(timer);
    return () => void self.#timers.delete(timer);
  }

  #firstDueBy(end: number): Timer | undefined {
    let first: Timer | undefined;
    for (const timer of this.#timers) {
      if (first ? timer.due < first.due : timer.due <= end) first = timer;
    }
    return first;
  }
}
