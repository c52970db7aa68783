import { openSync, writeSync } from 'node:fs';
import { now } from '../clock.js';

/**
 * Writes a node's history. An operation is in the file before it starts, so a node that is killed
 * leaves no change unaccounted for.
 */
export class Recorder {
  #file;
  #status;
  #count = 0;

  /** `status` gives the cache's `storeStatus()`. */
  constructor(path, status) {
    this.#file = openSync(path, 'a');
    this.#status = status;
  }

  /** Notes the node's state. Its function then tells whether the store has been out of reach since. */
  watch() {
    const before = this.#status();
    const wasCutOff = () => {
      const { isAvailable, failureCount, lastError } = this.#status();
      const hasFailed = failureCount > before.failureCount && lastError?.name !== 'StoreFullError';
      return !before.isAvailable || !isAvailable || hasFailed;
    };
    return { isCoherent: before.isCoherent, wasCutOff };
  }

  /** Records the start of an operation, and returns the function that records its end. */
  begin(operation) {
    const id = this.#count++;
    this.#write({ id, start: now(), ...operation });
    return (outcome) => this.#write({ id, end: now(), ...outcome });
  }

  /** Records a call as one operation for each of its keys. `call` gives the outcome of each. */
  async record(operations, call) {
    const ends = operations.map((operation) => this.begin(operation));
    // Nothing may come between this look at the node's state and the call.
    const { isCoherent, wasCutOff } = this.watch();
    const outcomes = await call().catch(({ name, message }) =>
      operations.map(() => ({ error: name, message })),
    );
    const state = { isCoherent, isCutOff: wasCutOff() };
    for (const [index, end] of ends.entries()) end({ ...outcomes[index], ...state });
  }

  #write(line) {
    writeSync(this.#file, `${JSON.stringify(line)}\n`);
  }
}
