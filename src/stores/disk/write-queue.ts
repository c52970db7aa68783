// Group commit. The operations that arrive while one transaction runs share the next, and so its
// flush. The wait for another process's lock is bounded here.
import { clearInterval, setInterval } from 'node:timers';
import { Budget, nextTurn } from './batches.js';
import type { Committer } from './committer.js';
import { failure, lockTimeout } from './failures.js';
import type { FileGuard } from './file/guard.js';
import type { Operation, Outcome } from './transaction/operations.js';

/** Taken at import, so that a test's fake timers cannot make a write time out. */
const timers = { setInterval, clearInterval };
/** A wait is counted in ticks, so that a stall of this process's own counts as one at most. */
const TICKS_PER_TIMEOUT = 4;
/** How many timeouts a wait may take in all, while other processes keep committing. */
const MOST_TIMEOUTS = 10;

export interface Write {
  /** Asked as each transaction is sent, since leases and the clock move on meanwhile. */
  describe(): Operation;
  /** The records that it carries, and their size. */
  readonly count: number;
  readonly bytes: number;
  readonly timeout: number;
}

interface Queued extends Write {
  resolve(outcome: Outcome): void;
  reject(error: Error): void;
}

export class WriteQueue {
  readonly #folder: string;
  readonly #guard: FileGuard;
  readonly #committer: Committer;
  readonly #queued: Queued[] = [];
  readonly #onSettled: (() => void)[] = [];
  #draining: Promise<void> | undefined;
  /** Set from a timeout until the lock is free again, while writes fail at once. */
  #stall: Error | undefined;

  constructor(folder: string, guard: FileGuard, committer: Committer) {
    this.#folder = folder;
    this.#guard = guard;
    this.#committer = committer;
  }

  add(write: Write): Promise<Outcome> {
    return new Promise((resolve, reject) => {
      if (this.#stall) return reject(this.#stall);
      this.#queued.push({ ...write, resolve, reject });
      this.#draining ??= this.#drain();
    });
  }

  async drained(): Promise<void> {
    await this.#draining;
  }

  /** Waits until the queue is drained, or gives the error of the timeout that ends the wait. */
  async settled(): Promise<Error | undefined> {
    if (this.#draining && !this.#stall) {
      await new Promise<void>((resolve) => this.#onSettled.push(resolve));
    }
    return this.#stall;
  }

  #settle(): void {
    for (const resolve of this.#onSettled.splice(0)) resolve();
  }

  async #drain(): Promise<void> {
    while (this.#queued.length > 0) {
      await nextTurn();
      const writes = this.#take();
      const watch = this.#watch(writes);
      try {
        const outcomes = await this.#commit(writes);
        for (const [index, outcome] of outcomes.entries()) writes[index].resolve(outcome);
        if (!this.#stall) this.#queued.unshift(...writes.slice(outcomes.length));
      } catch (cause) {
        const error = failure(this.#folder, 'be written', cause);
        for (const write of writes) write.reject(error);
      }
      timers.clearInterval(watch);
      this.#stall = undefined;
    }
    this.#draining = undefined;
    this.#settle();
  }

  #take(): Queued[] {
    const budget = new Budget();
    let length = 0;
    for (; length < this.#queued.length && !budget.isSpent; length++) {
      budget.spend(this.#queued[length].bytes, this.#queued[length].count);
    }
    return this.#queued.splice(0, length);
  }

  async #commit(writes: readonly Write[]): Promise<Outcome[]> {
    this.#guard.checkIfChanged();
    try {
      return await this.#committer.commit(
        this.#guard.identity,
        writes.map((write) => write.describe()),
      );
    } catch (error) {
      throw this.#guard.interpret(error);
    } finally {
      // A write to a file that is no longer the folder's is not acknowledged.
      this.#guard.check();
    }
  }

  /** Gives up on these writes, and all behind them, once the lock has been held for too long. */
  #watch(writes: readonly Queued[]): NodeJS.Timeout {
    const timeout = Math.min(...writes.map((write) => write.timeout));
    let changedAt: number | undefined;
    let ticks = 0;
    let idleTicks = 0;
    const tick = () => {
      if (!this.#committer.isWaitingForLock(this.#guard.identity)) return;
      const previous = changedAt;
      changedAt = this.#guard.changedAt();
      idleTicks = changedAt === previous ? idleTicks + 1 : 1;
      if (idleTicks < TICKS_PER_TIMEOUT && ++ticks < MOST_TIMEOUTS * TICKS_PER_TIMEOUT) return;
      if (!this.#committer.stage.cancel()) return;
      this.#stall = lockTimeout(this.#folder, timeout);
      for (const write of [...writes, ...this.#queued.splice(0)]) write.reject(this.#stall);
      this.#settle();
    };
    return timers.setInterval(tick, timeout / TICKS_PER_TIMEOUT).unref();
  }
}
