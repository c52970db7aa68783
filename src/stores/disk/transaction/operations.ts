// What can be asked of the writing thread, and how one transaction runs several such operations.
import { Budget } from '../batches.js';
import { checkIdentity, type FileIdentity, OutsideChange } from '../file/identity.js';
import { readHeader } from '../file/pages.js';
import type { Stage } from '../stage.js';
import type { Table } from '../table.js';
import { commit, discard, expire, markUsed, touch } from './by-id.js';
import { clear, deleteByTag, expireByTag } from './by-index.js';
import { evict, sweep, tick } from './eviction.js';
import { type Caller, type Removal, Transaction } from './transaction.js';

const OPERATIONS = {
  commit,
  touch,
  markUsed,
  discard,
  expire,
  deleteByTag,
  expireByTag,
  clear,
  sweep,
  tick,
  evict,
};

export type OperationName = keyof typeof OPERATIONS;
export type InputOf<Name extends OperationName> = Parameters<(typeof OPERATIONS)[Name]>[1];
export type ResultOf<Name extends OperationName> = ReturnType<(typeof OPERATIONS)[Name]>;

export interface Operation {
  readonly name: OperationName;
  readonly caller: Caller;
  readonly input: unknown;
}

export interface Outcome {
  readonly result: unknown;
  readonly removals: readonly Removal[];
  /** The positions between which the log has only the caller's own changes. */
  readonly ownEntries: { readonly start: number; readonly end: number };
}

/**
 * Under the write lock: runs operations in order until the budget is spent, and returns the
 * outcomes of those that ran. A transaction that was cancelled while it waited runs none.
 */
export function runOperations(
  table: Table,
  file: FileIdentity,
  stage: Stage,
  operations: readonly Operation[],
): Outcome[] {
  if (!stage.run()) return [];
  const fileTime = checkIdentity(file).mtimeMs;
  checkFollowsLast(table, file.path);
  const budget = new Budget();
  const outcomes: Outcome[] = [];
  for (const { name, caller, input } of operations) {
    const transaction = new Transaction(table, caller, budget, fileTime);
    const start = transaction.log.end;
    markUsed(transaction, caller.used);
    const result = OPERATIONS[name](transaction, input as never);
    const end = transaction.hasBroadcast ? start : transaction.log.end;
    outcomes.push({ result, removals: transaction.removals, ownEntries: { start, end } });
    if (budget.isSpent) break;
  }
  // If the lock file has been replaced meanwhile, another process may think that it has the lock.
  checkIdentity(file);
  return outcomes;
}

/**
 * A process that opens the file while another commits can set the lock file's count of transactions
 * back, and the next would overwrite that commit (LMDB's ITS#9496, which lmdb-js 3.5 still has).
 * Opening the file again sets the count right.
 */
function checkFollowsLast(table: Table, path: string): void {
  const header = readHeader(path);
  if (header && table.getWriteTxnId() !== header.transaction + 1) {
    throw new OutsideChange('its lock file fell out of step');
  }
}
