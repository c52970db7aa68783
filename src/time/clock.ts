import { ifSupported } from '../support/host-apis.js';

/** Where a cache gets the time. */
export interface Clock {
  /** Milliseconds from any fixed origin. It should never run backwards. */
  now(): number;
  /**
   * Calls back once `delay` milliseconds have passed on this clock, and returns a function that
   * cancels the call. Without it the cache uses `setTimeout`.
   */
  setTimer?(callback: () => void, delay: number): () => void;
}

/** Installing fake timers takes far longer than this many milliseconds. */
const BACK_TO_BACK = 0.002;

/**
 * `performance.now()`, from whichever `performance` is installed, so that fake timers take effect.
 * On Node that global is a getter, which costs a third of a reading. So it is not looked up again
 * between two readings that the source itself says came back to back.
 */
class ExactClock implements Clock {
  private source: Clock = { now: () => Number.NaN };
  /** The `performance` that `source` was chosen for. */
  private installed: unknown = null;
  private last = Number.NaN;

  now(): number {
    let now = this.source.now();
    const gap = now - this.last;
    if (!(gap > 0 && gap < BACK_TO_BACK) && this.installed !== globalThis.performance) {
      now = this.changeSource();
    }
    this.last = now;
    return now;
  }

  /** A host without a working `performance` gets the wall clock. */
  private changeSource(): number {
    this.installed = globalThis.performance;
    const now = ifSupported(() => performance.now());
    this.source = now === undefined ? { now: () => Date.now() } : performance;
    return now ?? Date.now();
  }
}

/** The default clock: exact and monotonic. */
export const exactClock: Clock = /* @__PURE__ */ new ExactClock();
