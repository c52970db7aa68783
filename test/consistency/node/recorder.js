import { openSync, writeSync } from 'node:fs';
import { now } from '../clock.js';

/** A node that is told of a full store, or of its own wrong clock, has reached the store. */
const isOutage = ({ name, message }) => name !== 'StoreFullError' && !/host's clock/.test(message);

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
      const hasFailed = failureCount > before.failureCount && isOutage(lastError);
      return !before.isAvailable || !isAvailable || hasFailed;
    };
    return { isCoherent: before.isCoherent, wasCutOff };
  }

  /** Records the start of an operation, and returns the function that records more of it. */
  begin(operation) {
    const id = this.#count++;
    this.#write({ id, start: now(), ...operation });
    return (fields) => this.#write({ id, ...fields });
  }

  /** Records a call as one operation for each of its keys. `call` gives the outcome of each. */
  async record(operations, call) {
    const notes = operations.map((operation) => this.begin(operation));
    // Nothing may come between this look at the node's state and the call.
    const { isCoherent, wasCutOff } = this.watch();
    const outcomes = await call().catch(({ name, message }) =>
      operations.map(() => ({ error: name, message })),
    );
    const state = { end: now(), isCoherent, isCutOff: wasCutOff() };
    if (state.isCutOff) state.lastFailure = this.#status().lastError?.message;
    for (const [index, note] of notes.entries()) note({ ...outcomes[index], ...state });
  }

  #write(line) {
    writeSync(this.#file, `${JSON.stringify(line)}\n`);
  }
}
