import { deserialize, serialize } from 'node:v8';
import { isMainThread, Worker } from 'node:worker_threads';
import { outsideRequests } from '../../../support/async-context.js';
import type { FileIdentity } from '../file/identity.js';
import { locateLmdb } from '../lmdb.js';
import type { Stage } from '../stage.js';
import type { Operation, Outcome } from '../transaction/operations.js';
import { type Reply, type Request, type ThreadData, TIME_TO_SETTLE } from './messages.js';
import { SOURCE } from './source.js';

const stages = new Set<Stage>();
/** The requests under way on all threads, and when the last one ended. */
const activity = { requests: 0, endedAt: -Infinity };

/** lmdb deadlocks, with the write lock held, if its thread is terminated in a transaction. */
function finishAll(): void {
  for (const stage of stages) stage.finish();
  const idleTime = activity.requests > 0 ? 0 : Math.max(0, performance.now() - activity.endedAt);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, TIME_TO_SETTLE - idleTime);
}

/** The application's end of a folder's writing thread, which runs one transaction at a time. */
export class WritingThread {
  /**
   * A worker can be terminated, and its threads with it, with no chance to `finishAll`. And a fault
   * in an addon cannot be caught, so only Node's threads are trusted with lmdb.
   */
  static readonly isSupported =
    SOURCE !== '' &&
    isMainThread &&
    'SharedArrayBuffer' in globalThis &&
    !('bun' in process.versions || 'deno' in process.versions);

  readonly #worker: Worker;
  #awaited: { resolve(body: Uint8Array): void; reject(error: unknown): void } | undefined;
  hasEnded = false;

  constructor(stage: Stage) {
    const workerData: ThreadData = { lmdb: locateLmdb(), cells: stage.cells };
    // The process's own flags, such as --input-type, are not meant for this script.
    const options = { eval: true, workerData, execArgv: [] };
    this.#worker = outsideRequests(() => new Worker(SOURCE, options));
    if (stages.size === 0) process.on('exit', finishAll);
    stages.add(stage);
    let cause: unknown = new Error('Its writing thread ended');
    this.#worker.on('message', (body) => this.#awaited?.resolve(body));
    this.#worker.on('error', (error) => {
      cause = error;
    });
    this.#worker.on('exit', () => {
      this.hasEnded = true;
      stages.delete(stage);
      if (stages.size === 0) process.off('exit', finishAll);
      this.#awaited?.reject(cause);
    });
  }

  async run(file: FileIdentity, operations: readonly Operation[]): Promise<Outcome[]> {
    const reply: Reply = deserialize(await this.#ask({ file, operations: serialize(operations) }));
    if ('outcomes' in reply) return reply.outcomes;
    throw Object.assign(new Error(reply.failure.message), { code: reply.failure.code });
  }

  /** Resolves once the thread has closed the file. */
  async close(): Promise<void> {
    if (!this.hasEnded) await this.#ask('close');
  }

  /** Holds the process open until the answer comes, and no longer. */
  async #ask(request: Request): Promise<Uint8Array> {
    activity.requests++;
    this.#worker.ref();
    try {
      return await new Promise((resolve, reject) => {
        this.#awaited = { resolve, reject };
        this.#worker.postMessage(request);
      });
    } finally {
      this.#awaited = undefined;
      this.#worker.unref();
      activity.requests--;
      activity.endedAt = performance.now();
    }
  }
}
