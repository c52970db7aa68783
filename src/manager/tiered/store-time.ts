import { type Clock, exactClock } from '../../time/clock.js';
import { coarseClock } from '../../time/coarse-clock.js';

/** `Date.now()` is rounded to the millisecond, so a smaller difference is not a real one. */
const WALL_CLOCK_TOLERANCE = 2;

/** Caches that are given the same clock must agree on what its readings mean. */
const origins = /* @__PURE__ */ new WeakMap<Clock, number>();

/** Relates a cache's clock, whose origin is anywhere, to the time that processes have in common. */
export class StoreTime {
  /** Whether this is a clock of the user's own, which may be moved by hand at any moment. */
  readonly mayJump: boolean;
  /** What to add to a reading of the cache's clock. */
  offset: number;
  private readonly clock: Clock;

  constructor(clock: Clock) {
    this.clock = clock;
    this.mayJump = clock !== exactClock && clock !== coarseClock;
    // A clock with its own timers is a simulation, and has nothing to do with the wall.
    this.offset = clock.setTimer ? 0 : (origins.get(clock) ?? Math.round(Date.now() - clock.now()));
    origins.set(clock, this.offset);
  }

  /** The store's time. The built-in clocks follow the wall here, across a suspend or a correction. */
  now(): number {
    if (this.mayJump) return this.clock.now() + this.offset;
    const reading = exactClock.now();
    const drift = Date.now() - reading - this.offset;
    if (Math.abs(drift) > WALL_CLOCK_TOLERANCE) this.offset += Math.round(drift);
    return reading + this.offset;
  }
}
