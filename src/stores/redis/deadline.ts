import { setImmediate } from 'node:timers';
import { StoreUnavailableError } from '../errors.js';

const MOST_SLICES = 8;
const SHORTEST_SLICE = 10;

/**
 * A timeout that measures Redis, and not this process. It runs in slices, each on a timer of its
 * own, so a stall of the event loop uses up one slice however long it is.
 */
export class Deadline {
  isOver = false;
  readonly #slice: number;
  readonly #onPassed: () => void;
  readonly #onSlice: (() => void) | undefined;
  #slicesToCome: number;
  #sliceEndsAt: number;
  #timer: ReturnType<typeof setTimeout>;

  constructor(timeout: number, onPassed: () => void, onSlice?: () => void) {
    const slices = Math.max(1, Math.min(MOST_SLICES, Math.floor(timeout / SHORTEST_SLICE)));
    this.#slice = timeout / slices;
    this.#onPassed = onPassed;
    this.#onSlice = onSlice;
    this.#slicesToCome = slices - 1;
    this.#sliceEndsAt = performance.now() + this.#slice;
    this.#timer = setTimeout(Deadline.#endSlice, Math.ceil(this.#slice), this);
  }

  /** By `performance.now()`, a time before which the deadline will not pass. */
  get earliestEnd(): number {
    return Math.max(performance.now(), this.#sliceEndsAt) + this.#slicesToCome * this.#slice;
  }

  /** Returns whether it was still running. */
  end(): boolean {
    if (this.isOver) return false;
    this.isOver = true;
    clearTimeout(this.#timer);
    return true;
  }

  static #endSlice(deadline: Deadline): void {
    // After a stall, timers run before sockets are read. An answer that is waiting still counts.
    setImmediate(() => deadline.#nextSlice());
  }

  #nextSlice(): void {
    if (this.isOver) return;
    if (this.#slicesToCome === 0) {
      this.#onPassed();
      return;
    }
    const now = performance.now();
    this.#slicesToCome--;
    this.#sliceEndsAt = Math.max(now, this.#sliceEndsAt) + this.#slice;
    this.#timer = setTimeout(Deadline.#endSlice, Math.ceil(this.#sliceEndsAt - now), this);
    this.#onSlice?.();
  }
}

export function timedOut(timeout: number): StoreUnavailableError {
  return new StoreUnavailableError(`Redis did not answer within timeout (${timeout} ms).`);
}

/** Rejects if the work takes longer than `timeout`. The work itself cannot be called back. */
export function withDeadline<T>(work: Promise<T>, timeout: number): Promise<T> {
  return new Promise((resolve, reject) => {
    const deadline = new Deadline(timeout, () => reject(timedOut(timeout)));
    work.finally(() => deadline.end()).then(resolve, reject);
  });
}
