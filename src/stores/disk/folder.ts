// The LMDB file in a folder, opened once in a process however many stores use it.
import { mkdirSync, realpathSync } from 'node:fs';
import { Committer } from './committer.js';
import { type FileLostError, failure } from './failures.js';
import type { FileGuard } from './file/guard.js';
import { type OpenFile, openFile } from './file/open.js';
import type { Lmdb, Table } from './table.js';
import type { Outcome } from './transaction/operations.js';
import { type Write, WriteQueue } from './write-queue.js';

const opening = new Map<string, Promise<void>>();
const open = new Map<string, Folder>();

export class Folder {
  readonly path: string;
  readonly table: Table;
  /** Hears of a failure that belongs to no call. */
  onError: (error: Error) => void = () => {};
  readonly #guard: FileGuard;
  readonly #committer: Committer;
  readonly #queue: WriteQueue;
  #users = 0;
  #closing: Promise<void> | undefined;

  private constructor(path: string, { table, guard }: OpenFile) {
    this.path = path;
    this.table = table;
    this.#guard = guard;
    this.#committer = new Committer(table, (error) => this.onError(error));
    this.#queue = new WriteQueue(path, guard, this.#committer);
  }

  static async acquire(lmdb: Lmdb, path: string): Promise<Folder> {
    try {
      for (;;) {
        mkdirSync(path, { recursive: true });
        const realPath = realpathSync(path);
        const folder = open.get(realPath);
        if (folder && !folder.#closing && !folder.#isLost()) {
          folder.#users++;
          return folder;
        }
        if (!folder) {
          await Folder.#open(lmdb, realPath);
          continue;
        }
        // Until it is closed, lmdb would hand back the same handle, with its old lock file.
        const stall = await folder.#queue.settled();
        if (stall) throw stall;
        await folder.#close();
      }
    } catch (cause) {
      throw failure(path, 'be opened', cause);
    }
  }

  static #open(lmdb: Lmdb, path: string): Promise<void> {
    const attempt =
      opening.get(path) ??
      openFile(lmdb, path)
        .then((file) => void open.set(path, new Folder(path, file)))
        .finally(() => opening.delete(path));
    opening.set(path, attempt);
    return attempt;
  }

  /** Why the file can no longer be used, once that has been noticed. */
  get loss(): FileLostError | undefined {
    return this.#guard.loss;
  }

  async release(): Promise<void> {
    if (--this.#users > 0) return;
    const closeIfUnused = () => (this.#users === 0 ? this.#close() : undefined);
    // A thread that waits for another process cannot be interrupted, so it is closed later.
    if (await this.#queue.settled()) this.#queue.drained().then(closeIfUnused).catch(this.onError);
    else await closeIfUnused();
  }

  /** Throws the `loss`, if there is one. */
  check(): void {
    try {
      this.#guard.check();
    } catch (cause) {
      throw failure(this.path, 'be read', cause);
    }
  }

  /**
   * Reads what is committed now, by any process. lmdb would keep its snapshot until a timer runs,
   * and while a busy or stopped process has one, every write by another makes the file longer.
   */
  read<Result>(action: () => Result): Result {
    try {
      this.#guard.checkIfChanged();
      this.table.resetReadTxn();
      return action();
    } catch (cause) {
      throw failure(this.path, 'be read', cause);
    } finally {
      this.table.resetReadTxn();
    }
  }

  /** Resolves once all that the operation did is on the disk. */
  write(write: Write): Promise<Outcome> {
    return this.#queue.add(write);
  }

  #close(): Promise<void> {
    // The thread first, so that the file is closed by the handle that opened it.
    this.#closing ??= this.#committer
      .close()
      .then(() => this.table.close())
      .finally(() => open.delete(this.path));
    return this.#closing;
  }

  #isLost(): boolean {
    try {
      this.check();
      return false;
    } catch (error) {
      if (error === this.loss) return true;
      throw error;
    }
  }
}
