// Notices that an open file has been removed, replaced, cut short or overwritten, before LMDB looks
// at it again. LMDB would go on with a file that nobody else sees, or crash.
import type { Buffer } from 'node:buffer';
import { rmSync, truncateSync } from 'node:fs';
import { dirname } from 'node:path';
import { ChangeLog, LOG_LENGTH } from '../change-log.js';
import { FileLostError } from '../failures.js';
import type { Table } from '../table.js';
import {
  checkIdentity,
  FILE_NAME,
  type FileIdentity,
  inodeOf,
  isSameFile,
  lockOf,
  OUTSIDE_CHANGE,
  OutsideChange,
  statIfAny,
} from './identity.js';
import { readHeader } from './pages.js';

export class FileGuard {
  readonly #table: Table;
  readonly #log: ChangeLog;
  #identity: FileIdentity;
  #changedAt = Number.NaN;
  #transaction: number | undefined;
  /** The log's last entry at the last look. Only a file with the same history has it too. */
  #anchor: { position: number; row: Buffer } | undefined;
  #loss: FileLostError | undefined;

  constructor(table: Table, identity: FileIdentity) {
    this.#table = table;
    this.#log = new ChangeLog(table);
    this.#identity = identity;
  }

  get identity(): FileIdentity {
    return this.#identity;
  }

  get loss(): FileLostError | undefined {
    return this.#loss;
  }

  /** When the file last changed, by any hand. Never throws. */
  changedAt(): number {
    try {
      return statIfAny(this.#identity.path)?.ctimeMs ?? 0;
    } catch {
      return 0;
    }
  }

  /** Costs one `stat` if nothing has been written since the last check. */
  checkIfChanged(): void {
    const { path, data } = this.#identity;
    const stats = statIfAny(path);
    const isUnchanged =
      stats?.ctimeMs === this.#changedAt && stats.size === data.size && isSameFile(stats, data);
    if (this.#loss || !isUnchanged) this.check();
  }

  /** Throws a `FileLostError`, now and ever after, if the file is not the one that was opened. */
  check(): void {
    if (this.#loss) throw this.#loss;
    try {
      const stats = checkIdentity(this.#identity);
      if (!this.#isSameHeader() || !this.#isSameLog()) {
        throw new OutsideChange(`${FILE_NAME} was overwritten`);
      }
      this.#identity = { ...this.#identity, data: inodeOf(stats) };
      this.#changedAt = stats.ctimeMs;
    } catch (error) {
      throw this.interpret(error);
    } finally {
      this.#table.resetReadTxn();
    }
  }

  /** Gives the file up if an error says that it was changed, and returns the error to throw. */
  interpret(error: unknown): unknown {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code !== OUTSIDE_CHANGE) return error;
    if (!this.#loss) {
      this.#loss = new FileLostError(dirname(this.#identity.path), message);
      this.#retireLock();
    }
    return this.#loss;
  }

  #isSameHeader(): boolean {
    const header = readHeader(this.#identity.path);
    const known = this.#transaction;
    this.#transaction = header?.transaction;
    if (!header) return known === undefined;
    return (
      header.transaction >= (known ?? 0) && header.roots.every((page) => page < header.pagesPresent)
    );
  }

  #isSameLog(): boolean {
    this.#table.resetReadTxn();
    const { end } = this.#log;
    const known = this.#anchor;
    const row = end > 0 ? this.#log.rowAt(end - 1) : undefined;
    this.#anchor = row && { position: end - 1, row };
    if (!known || end - known.position > LOG_LENGTH) return true;
    return end > known.position && this.#log.rowAt(known.position)?.equals(known.row) === true;
  }

  /**
   * A new file must not share a lock file, which holds no data, with processes still on the old one.
   * And one file must never have two, so the lock file of one that is still there stays.
   */
  #retireLock(): void {
    const { path, data, lock } = this.#identity;
    const stats = statIfAny(lockOf(path));
    if (!stats || !isSameFile(stats, lock)) return;
    const isCutShort = stats.size < lock.size;
    // LMDB writes to its map of this file as it closes.
    if (isCutShort) truncateSync(lockOf(path), lock.size);
    if (isCutShort || !isSameFile(statIfAny(path), data)) rmSync(lockOf(path), { force: true });
  }
}
