import { access } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { reasonOf } from '../../support/wording.js';
import { nextTurn } from './batches.js';
import type { FileIdentity } from './file/identity.js';
import { Stage } from './stage.js';
import type { Table } from './table.js';
import { WritingThread } from './thread/writing-thread.js';
import { type Operation, type Outcome, runOperations } from './transaction/operations.js';

/**
 * Commits one transaction at a time, on the folder's writing thread. Where there can be none it
 * uses lmdb's asynchronous transactions, which hold the write lock until the event loop turns.
 */
export class Committer {
  readonly stage = new Stage();
  readonly #table: Table;
  readonly #onNoThread: (error: Error) => void;
  #canUseThread = WritingThread.isSupported;
  #hasUsedThread = false;
  #thread: WritingThread | undefined;
  /** Without the thread: how far a job sent after the present transaction's has got. */
  #probe: { hasRun: boolean } | undefined;

  constructor(table: Table, onNoThread: (error: Error) => void) {
    this.#table = table;
    this.#onNoThread = onNoThread;
  }

  /** Resolves once the operations that ran are on the disk. */
  async commit(file: FileIdentity, operations: readonly Operation[]): Promise<Outcome[]> {
    this.stage.send();
    if (!this.#canUseThread) return this.#commitHere(file, operations);
    try {
      if (!this.#thread || this.#thread.hasEnded) this.#thread = WritingThread.acquire();
      const outcomes = await this.#thread.run(this.stage, file, operations);
      this.#hasUsedThread = true;
      return outcomes;
    } catch (cause) {
      if (this.#hasUsedThread || !this.stage.isSent) throw cause;
      this.#canUseThread = false;
      const message =
        `The disk store could not start a thread to write ${file.path}: ${reasonOf(cause)}. ` +
        "It works without one, but other processes' writes may wait while this one is busy.";
      this.#onNoThread(new Error(message, { cause }));
      return this.#commitHere(file, operations);
    }
  }

  /**
   * Whether the present transaction waits for the lock itself. Without the thread it first waits
   * its turn in libuv's pool, which the application may keep full. The pool starts its jobs in
   * order, so that wait is over once a later job has run.
   */
  isWaitingForLock(file: FileIdentity): boolean {
    if (!this.stage.isWaitingForLock) return false;
    if (this.#canUseThread) return true;
    this.#probe ??= probePool(file.path);
    return this.#probe.hasRun;
  }

  async close(): Promise<void> {
    const thread = this.#thread;
    this.#thread = undefined;
    await thread?.release();
  }

  async #commitHere(file: FileIdentity, operations: readonly Operation[]): Promise<Outcome[]> {
    const table = this.#table;
    this.#probe = undefined;
    this.stage.waitForLock();
    try {
      return await table.childTransaction(() => runOperations(table, file, this.stage, operations));
    } catch (error) {
      // lmdb gives the reason for a failed commit in a second promise, which may never settle.
      const { commitError } = error as { commitError?: Promise<never> };
      throw commitError ? await Promise.race([commitError, sleep(50, error)]) : error;
    }
  }
}

function probePool(path: string): { hasRun: boolean } {
  const probe = { hasRun: false };
  // lmdb sends its own job in the turn after it is given a transaction.
  void nextTurn().then(() =>
    access(path, () => {
      probe.hasRun = true;
    }),
  );
  return probe;
}
