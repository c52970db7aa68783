const STEP = 0;
const [SENT, WAITING, RUNNING, CANCELLED] = [0, 1, 2, 3];
const IS_IN_LMDB = 1;

/** Where a transaction stands. Both threads see it, so that giving up cannot race with starting. */
export class Stage {
  readonly cells: Int32Array;

  constructor(
    cells: Int32Array = new Int32Array(new (globalThis.SharedArrayBuffer ?? ArrayBuffer)(8)),
  ) {
    this.cells = cells;
  }

  get isSent(): boolean {
    return Atomics.load(this.cells, STEP) === SENT;
  }

  get isWaitingForLock(): boolean {
    return Atomics.load(this.cells, STEP) === WAITING;
  }

  send(): void {
    Atomics.store(this.cells, STEP, SENT);
  }

  /** This and `run` return `false` if the transaction has been cancelled. */
  waitForLock(): boolean {
    return this.#advance(SENT, WAITING);
  }

  run(): boolean {
    return this.#advance(WAITING, RUNNING);
  }

  /** Returns `false` if the transaction has the lock. Otherwise it will change nothing. */
  cancel(): boolean {
    return this.#advance(SENT, CANCELLED) || this.#advance(WAITING, CANCELLED);
  }

  /** On the writing thread: marks the time in which it must not be terminated. */
  inLmdb<Result>(action: () => Result): Result {
    Atomics.store(this.cells, IS_IN_LMDB, 1);
    try {
      return action();
    } finally {
      Atomics.store(this.cells, IS_IN_LMDB, 0);
      Atomics.notify(this.cells, IS_IN_LMDB);
    }
  }

  blockUntilOutOfLmdb(): void {
    Atomics.wait(this.cells, IS_IN_LMDB, 1);
  }

  #advance(from: number, to: number): boolean {
    return Atomics.compareExchange(this.cells, STEP, from, to) === from;
  }
}
