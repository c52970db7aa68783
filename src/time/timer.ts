import { outsideRequests } from '../support/async-context.js';
import { ifSupported } from '../support/host-apis.js';
import type { Clock } from './clock.js';
import { isRequestBound } from './host.js';

/** `setTimeout` fires at once when given more than this. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

/**
 * A timer of any length that holds neither the process nor a request. Returns its cancel. Where the
 * host refuses timers it never fires, and reads, which check the clock, still serve nothing expired.
 */
export function setHostTimer(callback: () => void, delay: number): () => void {
  let cancel: () => void;
  const wait = (remaining: number): void => {
    const step = Math.min(Math.ceil(remaining), LONGEST_TIMEOUT);
    const next = step < remaining ? () => wait(remaining - step) : callback;
    const start = () => setTimeout(next, step);
    // A host that binds work to requests has timers only inside one, and ends them with it.
    const handle = ifSupported(isRequestBound() ? start : () => outsideRequests(start));
    // Browsers return a number, which holds nothing open.
    ifSupported(() => handle?.unref?.());
    // Fake timers may be installed or removed before this timer is cancelled.
    const clear = handle === undefined ? undefined : clearTimeout;
    cancel = () => clear?.(handle);
  };
  wait(delay);
  return () => cancel();
}

/** Sets a timer on the clock if it has timers of its own, and on the host if not. */
export function setTimer(clock: Clock, callback: () => void, delay: number): () => void {
  return clock.setTimer ? clock.setTimer(callback, delay) : setHostTimer(callback, delay);
}
