import { NONE } from '../entries/relocation.js';
import type { Clock } from '../time/clock.js';
import { Alarm } from './alarm.js';
import type { Deadlines } from './deadlines.js';

/** An entry takes at most one step per level of the wheel, so writes alone keep up. */
const STEPS_PER_WRITE = 16;
/** A background sweep yields after this many milliseconds, or batches if the clock stands still. */
const SLICE_DURATION = 2;
const BATCHES_PER_SLICE = 32;
const STEPS_PER_BATCH = 128;

export interface Swept {
  readonly clock: Clock;
  /** Removes an entry without running user code. */
  discard(slot: number, cause: 'expired'): void;
  /** Runs the listeners of what was removed. */
  deliver(): void;
  /** Gives memory back if few slots are left in use. */
  compactIfSparse(): void;
}

/** Removes expired entries: a few with each write, and the rest in short background slices. */
export class Sweeper {
  private readonly cache: Swept;
  private readonly deadlines: Deadlines;
  private alarm: Alarm | undefined;

  constructor(cache: Swept, deadlines: Deadlines, inBackground: boolean) {
    this.cache = cache;
    this.deadlines = deadlines;
    this.alarm = inBackground ? new Alarm(cache.clock, () => this.sweepSlice()) : undefined;
  }

  /** Call after anything that may have brought a deadline forward. */
  arm(now: number): void {
    this.alarm?.ringBy(this.deadlines.wheel.nextDue, now);
  }

  hasWork(now: number): boolean {
    return this.deadlines.wheel.hasWork(now);
  }

  /** Returns whether work may be left. */
  sweep(now: number, steps = STEPS_PER_WRITE): boolean {
    if (!this.hasWork(now)) return false;
    for (let step = 0; step < steps; step++) {
      const slot = this.deadlines.step(now);
      if (slot === undefined) return false;
      if (slot !== NONE) this.cache.discard(slot, 'expired');
    }
    return true;
  }

  sweepAll(now: number): void {
    this.deadlines.wheel.reachPartial(now);
    this.sweep(now, Infinity);
    this.arm(now);
  }

  /** Ends background work for good. */
  stop(): void {
    this.alarm?.disarm();
    this.alarm = undefined;
  }

  private sweepSlice(): void {
    const { cache } = this;
    const start = cache.clock.now();
    let now = start;
    let unfinished = true;
    // A listener may clear or close the cache, which stops this sweeper.
    for (let batch = 0; unfinished && this.alarm && batch < BATCHES_PER_SLICE; batch++) {
      unfinished = this.sweep(now, STEPS_PER_BATCH);
      cache.deliver();
      now = cache.clock.now();
      if (now - start >= SLICE_DURATION) break;
    }
    if (!unfinished) cache.compactIfSparse();
    this.arm(now);
  }
}
