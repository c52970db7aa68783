import { type Clock, exactClock } from './clock.js';
import { isRequestBound } from './host.js';
import { setHostTimer } from './timer.js';

/** Timers cannot fire during synchronous work, so a reading also wears out with use. */
const USES_PER_READING = 1024;
const READING_LIFETIME = 1;

class CoarseClock implements Clock {
  private reading = 0;
  private usesLeft = 0;
  /** Fake timers that are installed or removed take the pending timer with them. */
  private timersInUse: unknown = undefined;
  private cancelTimer: (() => void) | undefined = undefined;

  now(): number {
    if (--this.usesLeft < 0 || this.timersInUse !== setTimeout) this.read();
    return this.reading;
  }

  private read(): void {
    const previous = this.reading;
    this.reading = exactClock.now();
    this.usesLeft = USES_PER_READING;
    if (isRequestBound()) {
      // The timer would end with the request, and leave this reading to one that comes much later.
      this.usesLeft = 0;
      return;
    }
    const age = this.reading - previous;
    const isPending = this.cancelTimer && this.timersInUse === setTimeout;
    if (isPending && age >= 0 && age < READING_LIFETIME) return;
    this.timersInUse = setTimeout;
    // An overdue timer may be a fake one that was thrown away, so it is not relied on.
    this.cancelTimer?.();
    this.cancelTimer = setHostTimer(() => {
      this.usesLeft = 0;
      this.cancelTimer = undefined;
    }, READING_LIFETIME);
  }
}

/**
 * A clock that reuses one reading until a 1 ms timer fires or it has been asked 1,024 times.
 * Reads of expiring entries get much faster. In return an entry can be served, or stamped, as
 * late as the event loop is blocked.
 */
export const coarseClock: Clock = /* @__PURE__ */ new CoarseClock();
