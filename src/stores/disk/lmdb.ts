import { createRequire } from 'node:module';
import { peerFailure } from '../../support/peers.js';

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
  getKeys(range: Range): Iterable<Buffer>;
  putSync(key: Buffer, value: Buffer): unknown;
  removeSync(key: Buffer): unknown;
  childTransaction<Result>(action: () => Result): Promise<Result>;
  resetReadTxn(): void;
  close(): Promise<void>;
}

export interface Lmdb {
  open(options: object): Table;
}

/** Loads the optional peer now, so that its absence shows at start-up and not at the first call. */
export function loadLmdb(): Lmdb {
  try {
    return createRequire(import.meta.url)('lmdb');
  } catch (cause) {
    throw peerFailure('diskStore', ['lmdb'], cause);
  }
}
