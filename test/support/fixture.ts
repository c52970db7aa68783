import { onTestFinished } from 'vitest';
import type { CacheOptions, ErrorContext, RemovalCause } from '../../src/index.js';
import { ManualClock } from '../../src/testing.js';
import { inspect } from './internals.js';

/** Lets every promise that can settle do so. */
export const settle = () => new Promise<void>((resolve) => setImmediate(resolve));

export const range = (count: number, from = 0) =>
  Array.from({ length: count }, (_, at) => from + at);

export const FAILURE = new Error('The backend is down.');

export function fail(): never {
  throw FAILURE;
}

/**
 * A cache on a manual clock, with a record of its removals and reported errors. When the test ends
 * it must be intact, have no load left, and have reported no error that the test did not take.
 */
export function fixture<K = unknown, V = unknown>(options: CacheOptions<K, V> = {}) {
  const clock = new ManualClock();
  const removals: [key: K, value: V, cause: RemovalCause][] = [];
  const errors: [error: unknown, context: ErrorContext<K>][] = [];
  const inspected = inspect<K, V>({
    clock,
    randomSeed: 1,
    onRemoval: (key, value, cause) => removals.push([key, value, cause]),
    onError: (error, context) => errors.push([error, context]),
    ...options,
  });
  onTestFinished(async () => {
    await settle();
    inspected.checkIntegrity();
    inspected.checkIdle();
    inspected.cache.close();
    if (errors.length > 0) throw new Error('An error went to onError.', { cause: errors[0][0] });
  });
  return { ...inspected, clock, removals, takeErrors: () => errors.splice(0) };
}

/** A clock whose timers fire only when told to, as on a host that freezes between requests. */
export class FrozenHost {
  time = 0;
  readonly timers = new Set<{ callback: () => void }>();

  now(): number {
    return this.time;
  }

  setTimer(callback: () => void): () => void {
    const timer = { callback };
    this.timers.add(timer);
    return () => void this.timers.delete(timer);
  }

  /** Fires the timers that are set now, but none that they set. */
  fire(): void {
    for (const timer of [...this.timers]) if (this.timers.delete(timer)) timer.callback();
  }
}
