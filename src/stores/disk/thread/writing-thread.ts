import { clearTimeout, setTimeout } from 'node:timers';
import { deserialize, serialize } from 'node:v8';
import { isMainThread, Worker } from 'node:worker_threads';
import { outsideRequests } from '../../../support/async-context.js';
import type { FileIdentity } from '../file/identity.js';
import { lmdbImporter } from '../lmdb.js';
import type { Stage } from '../stage.js';
import type { Operation, Outcome } from '../transaction/operations.js';
import type { Reply, Request, ThreadData } from './messages.js';
import { SOURCE } from './source.js';

/** A thread that died as it started never says that it has ended, so the wait for that has a bound. */
const MOST_TIME_TO_END = 10_000;

/** Starting a thread takes far longer than opening a folder, so one is kept for the next. */
const TIME_AS_SPARE = 1_000;

const running = new Set<WritingThread>();
let spare: { readonly thread: WritingThread; readonly timer: NodeJS.Timeout } | undefined;

function takeSpare(): WritingThread | undefined {
  const taken = spare;
  spare = undefined;
  clearTimeout(taken?.timer);
  return taken?.thread;
}

/**
 * Node terminates the threads that are left when a process exits, which is not safe. In a
 * transaction, lmdb deadlocks with the write lock held. At any other time Node can abort, since it
 * forgets the thread's isolate while V8 may be compiling for it in the background. It waits for
 * that work only when a thread's event loop runs dry, so each is made to end in that way first.
 */
function endAll(): void {
  for (const thread of running) thread.beginToEnd();
  for (const thread of running) thread.blockUntilEnded();
}

/** The process's flags and preloaded modules are not meant for the thread, but for Yarn's resolver. */
function environment(): NodeJS.ProcessEnv {
  const { NODE_OPTIONS, ...others } = process.env;
  return 'pnp' in process.versions ? { ...others, NODE_OPTIONS } : others;
}

/** The application's end of a folder's writing thread, which runs one transaction at a time. */
export class WritingThread {
  /**
   * A worker can be terminated, and its threads with it, with no chance to `endAll`. And a fault
   * in an addon cannot be caught, so only Node's threads are trusted with lmdb.
   */
  static readonly isSupported =
    SOURCE !== '' &&
    isMainThread &&
    'SharedArrayBuffer' in globalThis &&
    !('bun' in process.versions || 'deno' in process.versions);

  readonly #worker: Worker;
  #stage: Stage | undefined;
  readonly #end = new Int32Array(new SharedArrayBuffer(4));
  #awaited: { resolve(body: Uint8Array): void; reject(error: unknown): void } | undefined;
  hasEnded = false;

  static acquire(): WritingThread {
    const thread = takeSpare();
    return thread && !thread.hasEnded ? thread : new WritingThread();
  }

  private constructor() {
    const workerData: ThreadData = { importer: lmdbImporter(), end: this.#end };
    const options = { eval: true, workerData, execArgv: [], env: environment() };
    this.#worker = outsideRequests(() => new Worker(SOURCE, options));
    if (running.size === 0) process.on('exit', endAll);
    running.add(this);
    let cause: unknown = new Error('Its writing thread ended');
    this.#worker.on('message', (body) => this.#awaited?.resolve(body));
    this.#worker.on('error', (error) => {
      cause = error;
    });
    this.#worker.on('exit', () => {
      this.hasEnded = true;
      running.delete(this);
      if (running.size === 0) process.off('exit', endAll);
      this.#awaited?.reject(cause);
    });
  }

  async run(stage: Stage, file: FileIdentity, batch: readonly Operation[]): Promise<Outcome[]> {
    this.#stage = stage;
    const request = { file, cells: stage.cells, operations: serialize(batch) };
    const reply: Reply = deserialize(await this.#ask(request));
    if ('outcomes' in reply) return reply.outcomes;
    throw Object.assign(new Error(reply.failure.message), { code: reply.failure.code });
  }

  /** Resolves once the thread has closed the file. */
  async release(): Promise<void> {
    if (this.hasEnded) return;
    await this.#ask('close');
    const endSpare = () => takeSpare()?.beginToEnd();
    endSpare();
    const timer = outsideRequests(() => setTimeout(endSpare, TIME_AS_SPARE).unref());
    spare = { thread: this, timer };
  }

  /** Calls off a transaction that has not begun. The thread ends after one that has. */
  beginToEnd(): void {
    this.#stage?.cancel();
    this.#worker.postMessage('end' satisfies Request);
  }

  blockUntilEnded(): void {
    this.#stage?.blockUntilOutOfLmdb();
    Atomics.wait(this.#end, 0, 0, MOST_TIME_TO_END);
  }

  /** Holds the process open until the answer comes, and no longer. */
  async #ask(request: Request): Promise<Uint8Array> {
    this.#worker.ref();
    try {
      return await new Promise((resolve, reject) => {
        this.#awaited = { resolve, reject };
        this.#worker.postMessage(request);
      });
    } finally {
      this.#awaited = undefined;
      this.#worker.unref();
    }
  }
}
