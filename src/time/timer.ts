import { captureContext } from '../support/async-context.js';
import type { Clock } from './clock.js';
import { isRequestBound } from './host.js';

/** `setTimeout` fires at once when given more than this. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

/**
 * A timer inherits the `AsyncLocalStorage` stores of the code that sets it, and would keep that
 * request's data alive. So timers are set from the context in which this module was loaded.
 */
const outsideRequests = /* @__PURE__ */ captureContext();

/** A timer of any length that holds neither the process nor a request. Returns its cancel. */
export function setHostTimer(callback: () => void, delay: number): () => void {
  if (isRequestBound()) return setRequestTimer(callback, delay);
  let cancel: () => void;
  const wait = (remaining: number): void => {
    const step = Math.min(Math.ceil(remaining), LONGEST_TIMEOUT);
    const next = step < remaining ? () => wait(remaining - step) : callback;
    const handle = outsideRequests(() => setTimeout(next, step));
    // Browsers return a number, which holds nothing open.
    handle.unref?.();
    // Fake timers may be installed or removed before this timer is cancelled.
    const clear = clearTimeout;
    cancel = () => clear(handle);
  };
  wait(delay);
  return () => cancel();
}

/** A timer that ends with its request. Outside any, where the host refuses timers, it never fires. */
function setRequestTimer(callback: () => void, delay: number): () => void {
  try {
    // No request lasts as long as the longest timeout.
    const handle = setTimeout(callback, Math.min(Math.ceil(delay), LONGEST_TIMEOUT));
    return () => clearTimeout(handle);
  } catch {
    return () => {};
  }
}

/** Sets a timer on the clock if it has timers of its own, and on the host if not. */
export function setTimer(clock: Clock, callback: () => void, delay: number): () => void {
  return clock.setTimer ? clock.setTimer(callback, delay) : setHostTimer(callback, delay);
}
