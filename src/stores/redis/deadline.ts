import { setImmediate } from 'node:timers';
import { StoreUnavailableError } from '../errors.js';

/** Rejects if the work takes longer than `timeout`. The work itself cannot be called back. */
export function withDeadline<T>(work: Promise<T>, timeout: number): Promise<T> {
  return new Promise((resolve, reject) => {
    const giveUp = () =>
      reject(new StoreUnavailableError(`Redis did not answer within timeout (${timeout} ms).`));
    // After a stall, timers run before sockets are read. An answer that is waiting still counts.
    const timer = setTimeout(() => setImmediate(giveUp), timeout);
    work.then(
      (result) => {
        clearTimeout(timer);
        resolve(result);
      },
      (error) => {
        clearTimeout(timer);
        reject(error);
      },
    );
  });
}
