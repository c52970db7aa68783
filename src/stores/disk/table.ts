import type { Buffer } from 'node:buffer';

export const PAGE_SIZE = 4_096;

export interface Range {
  start: Buffer;
  /** The first key that is left out. */
  end: Buffer;
  exclusiveStart?: boolean;
  reverse?: boolean;
  limit?: number;
}

/** What is used of an LMDB database. In a transaction's callback, all of it acts on that one. */
export interface Table {
  getBinary(key: Buffer): Buffer | undefined;
  /** Does not copy a large value. The result is good only until the next call. */
  getBinaryFast(key: Buffer): Uint8Array | undefined;
  getKeys(range: Range): Iterable<Buffer>;
  putSync(key: Buffer, value: Buffer): unknown;
  removeSync(key: Buffer): unknown;
  transactionSync<Result>(action: () => Result): Result;
  /** Holds the write lock from before the event loop runs `action` until after. */
  childTransaction<Result>(action: () => Result): Promise<Result>;
  getWriteTxnId(): number;
  ensureReadTxn(): void;
  resetReadTxn(): void;
  close(): Promise<void>;
}

export interface Lmdb {
  openAsClass(options: object): new (name: null, options: object) => Table;
}

/** Opens the file without waiting for whoever holds the write lock. */
export function openTable(lmdb: Lmdb, path: string): Table {
  const options = {
    path,
    noSubdir: true,
    pageSize: PAGE_SIZE,
    encoding: 'binary',
    keyEncoding: 'binary',
    // The root database is always there, and closing it closes the file.
    isRoot: true,
    create: false,
    // Otherwise a commit resolves before it is flushed.
    overlappingSync: false,
    // Otherwise a failed commit also rejects a promise of lmdb's own, which nobody can handle.
    eventTurnBatching: false,
  };
  let isOpen = false;
  // lmdb looks the database up in a write transaction. When read-only it shows that a read will do.
  class UnlockedTable extends lmdb.openAsClass({ ...options }) {
    override transactionSync<Result>(action: () => Result): Result {
      if (isOpen) return super.transactionSync(action);
      this.ensureReadTxn();
      return action();
    }
  }
  const table = new UnlockedTable(null, options);
  isOpen = true;
  return table;
}
