// What the disk store says when it fails.
import { constants } from 'node:os';
import { reasonOf } from '../../support/wording.js';
import { StoreError, StoreFullError, StoreUnavailableError } from '../errors.js';
import { FILE_NAME } from './file/identity.js';

/** The open file is no longer the folder's, so it is given up and the folder opened again. */
export class FileLostError extends StoreUnavailableError {
  constructor(folder: string, reason: string) {
    super(
      `The disk store in ${folder} was changed from outside while open: ${reason}. Copies in ` +
        'memory are dropped, and the next call opens the folder as it is then.',
    );
  }
}

export function cutShort(folder: string, size: number): StoreUnavailableError {
  return new StoreUnavailableError(
    `The disk store in ${folder} could not be opened: ${FILE_NAME} is cut short at ${size} bytes, ` +
      'and is left as it is. Restore it, or delete it to start again with an empty store.',
  );
}

export function lockTimeout(folder: string, timeout: number): StoreUnavailableError {
  return new StoreUnavailableError(
    `The disk store in ${folder} could not be written: another process has held its write lock ` +
      `for longer than timeout (${timeout} ms). That process may be stopped, or the disk slow.`,
  );
}

export function clockAhead(milliseconds: number): Error {
  return new Error(
    `This cache's clock is ${Math.round(milliseconds / 1_000)} s ahead of its disk store's. It ` +
      "takes other processes' live entries for expired, though it does not sweep them.",
  );
}

export function fullOfNewer(folder: string): StoreFullError {
  return new StoreFullError(
    `The disk store in ${folder} is full of records from a later release of ` +
      'Cortado, which this one leaves alone. Give each release its own folder.',
  );
}

export function failure(path: string, action: string, cause: unknown): StoreError {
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
  return new StoreUnavailableError(`${problem} ${adviceOn(problem)}`, { cause });
}

function adviceOn(problem: string): string {
  if (/MDB_(INVALID|CORRUPTED|PAGE_NOTFOUND|VERSION_MISMATCH)/.test(problem)) {
    return `Delete ${FILE_NAME} to start again with an empty store.`;
  }
  // Closing any descriptor of a file ends a process's POSIX locks on it, and the next process then
  // takes its reader's slot. Opening the store again would only take the slot from that one in turn.
  if (/MDB_BAD_RSLOT/.test(problem)) {
    return (
      'This process has lost its locks, as happens if it copies the lock file. ' +
      "Restart the folder's processes, and make backups from another one."
    );
  }
  return 'Check that path names a local folder which this user may write to.';
}
