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

/** The default clock. It looks `performance` up on each call, so fake timers take effect. */
export const exactClock: Clock = { now: () => performance.now() };
