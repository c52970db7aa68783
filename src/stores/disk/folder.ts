// The LMDB file in a folder, opened once in a process however many stores use it: a second handle
// could wait, on the main thread, for a lock that the first needs the main thread to release.
import { randomBytes, randomUUID } from 'node:crypto';
import {
  closeSync,
  mkdirSync,
  openSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { reasonOf } from '../../support/wording.js';
import { StoreError, StoreFullError, StoreUnavailableError } from '../errors.js';
import { type Lmdb, PAGE_SIZE, type Table } from './lmdb.js';

/** A release that lays the file out differently gives it another name, and so never meets this. */
export const FILE_NAME = 'cortado-v1.mdb';

/** More than LMDB's lock file and its first pages take. */
const ROOM_TO_BEGIN = 16 * PAGE_SIZE;

const folders = new Map<string, Folder>();

export class Folder {
  readonly path: string;
  readonly table: Table;
  #users = 0;
  #closing: Promise<void> | undefined;

  private constructor(path: string, table: Table) {
    this.path = path;
    this.table = table;
  }

  static async acquire(lmdb: Lmdb, path: string): Promise<Folder> {
    let folder: Folder;
    try {
      mkdirSync(path, { recursive: true });
      const realPath = realpathSync(path);
      folder = folders.get(realPath) ?? new Folder(realPath, openTable(lmdb, realPath));
    } catch (cause) {
      throw failure(path, 'be opened', cause);
    }
    if (folder.#closing) return folder.#closing.then(() => Folder.acquire(lmdb, path));
    folders.set(folder.path, folder);
    folder.#users++;
    return folder;
  }

  async release(): Promise<void> {
    if (--this.#users > 0) return;
    this.#closing = this.table.close().finally(() => folders.delete(this.path));
    await this.#closing;
  }

  /** Reads what is committed now, by any process. LMDB would reuse an earlier snapshot. */
  read<Result>(action: () => Result): Result {
    try {
      this.table.resetReadTxn();
      return action();
    } catch (cause) {
      throw failure(this.path, 'be read', cause);
    }
  }

  /** Resolves once all that `action` did is on the disk. If it rejects, none of it happened. */
  async write<Result>(action: () => Result): Promise<Result> {
    try {
      return await this.table.childTransaction(action);
    } catch (error) {
      throw failure(this.path, 'be written', await causeOf(error));
    }
  }
}

function openTable(lmdb: Lmdb, folder: string): Table {
  const path = join(folder, FILE_NAME);
  if (![path, `${path}-lock`].every(hasContent)) checkRoom(path);
  return lmdb.open({
    path,
    noSubdir: true,
    pageSize: PAGE_SIZE,
    encoding: 'binary',
    keyEncoding: 'binary',
    // Otherwise a commit resolves before it is flushed.
    overlappingSync: false,
    // Otherwise a failed commit also rejects a promise of lmdb's own, which nobody can handle.
    eventTurnBatching: false,
  });
}

function hasContent(path: string): boolean {
  return (statSync(path, { throwIfNoEntry: false })?.size ?? 0) > 0;
}

/**
 * LMDB maps a new lock file before the disk has set room aside for it. If there is none, the first
 * write to it ends the process with SIGBUS, where an ordinary write gives an error.
 */
function checkRoom(path: string): void {
  const probe = `${path}-${randomUUID()}`;
  const file = openSync(probe, 'wx');
  try {
    // Zeros would take no room on a file system that compresses.
    writeFileSync(file, randomBytes(ROOM_TO_BEGIN));
  } finally {
    closeSync(file);
    rmSync(probe, { force: true });
  }
}

/** lmdb gives the reason for a failed commit in a second promise, which may never settle. */
async function causeOf(error: unknown): Promise<unknown> {
  const { commitError } = error as { commitError?: Promise<never> };
  return commitError
    ? Promise.race([commitError.catch((cause) => cause), sleep(50, error)])
    : error;
}

function failure(path: string, action: string, cause: unknown): StoreError {
  if (cause instanceof StoreError) return cause;
  const problem = `The disk store in ${path} could not ${action}: ${reasonOf(cause)}.`;
  const { code } = cause as { code?: number | string };
  // LMDB reports a write that was cut short, as on a full disk, as EIO.
  const isFull = (['ENOSPC', 'EDQUOT', 'EFBIG', 'EIO'] as const).some(
    (name) => code === name || code === constants.errno[name],
  );
  if (isFull && action !== 'be read') {
    const advice = 'The disk seems to be full. Free some space, or lower maximumBytes.';
    return new StoreFullError(`${problem} ${advice}`, { cause });
  }
  const advice = /MDB_(INVALID|CORRUPTED|PAGE_NOTFOUND|VERSION_MISMATCH)/.test(problem)
    ? `Delete ${FILE_NAME} to start again with an empty store.`
    : 'Check that path names a local folder which this user may write to.';
  return new StoreUnavailableError(`${problem} ${advice}`, { cause });
}
