import type { Clock } from '../time/clock.js';

/** `setTimeout` fires at once when given more than this. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

/**
 * A timer that a caller is waiting for, so unlike the cache's others it keeps the process alive.
 * With no delay it calls back at once. Returns its cancel.
 */
export function setCallerTimer(
  clock: Clock,
  callback: () => void,
  delay: number,
): (() => void) | undefined {
  if (delay === 0) return void callback();
  if (clock.setTimer) return clock.setTimer(callback, delay);
  const handle = setTimeout(callback, Math.min(delay, LONGEST_TIMEOUT));
  return () => clearTimeout(handle);
}
