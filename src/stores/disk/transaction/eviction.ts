// Removal of the records that nobody asked to remove: the expired, and those that make room.
import type { Buffer } from 'node:buffer';
import { BATCH_SIZE } from '../batches.js';
import { dueRange, listedPlace, type Place, placeIn } from '../records.js';
import { keyOf, ROW, within } from '../rows.js';
import type { Transaction } from './transaction.js';

/** `'crowded'` is out of budget, and `'full'` out of records that this release may evict. */
export type Room = 'made' | 'crowded' | 'full';

export interface Need {
  readonly bytes: number;
  /** The record that is about to be replaced, which is not to be evicted. */
  readonly spare?: Place;
}

export interface Swept {
  /** The key after which to go on, or `undefined` at the end. */
  readonly last: Buffer | undefined;
  /** If it spared another process's record, how far the caller's clock is ahead of the file's. */
  readonly skew: number | undefined;
}

/** Removes a batch of the caller's records that are due by `until`. */
export function sweep(
  transaction: Transaction,
  { until, after }: { until: number; after: Buffer | undefined },
): Swept {
  const keys = transaction.keys(dueRange(transaction.caller.cache, until, after), BATCH_SIZE);
  let skew: number | undefined;
  for (const key of keys) {
    if (!dropDue(transaction, key)) skew = until - transaction.fileTime;
    if (transaction.budget.isSpent) return { last: key, skew };
  }
  return { last: keys[BATCH_SIZE - 1], skew };
}

/** Writes something, so that the file's time is the present. */
export function tick(transaction: Transaction): void {
  transaction.records.nextStamp();
}

/** One batch of `makeRoom`. */
export function evict(transaction: Transaction, need: Need): { room: Room; freed: number } {
  const before = transaction.records.totalBytes;
  return { room: makeRoom(transaction, need), freed: before - transaction.records.totalBytes };
}

/**
 * Removes records until `bytes` more would fit: the caller's expired ones, and then the least
 * recently used of any cache.
 */
export function makeRoom(
  transaction: Transaction,
  { bytes, spare }: Need,
  isUnbounded = false,
): Room {
  const { records, caller, budget } = transaction;
  const lacksRoom = () => records.totalBytes + bytes > caller.maximumBytes;
  const isOutOfBudget = () => !isUnbounded && budget.isSpentTwice;
  for (let key: Buffer | undefined; lacksRoom(); ) {
    if (isOutOfBudget()) return 'crowded';
    [key] = transaction.keys(dueRange(caller.cache, caller.now, key), 1);
    if (!key) break;
    if (spare?.equals(listedPlace(caller.cache, key))) continue;
    if (!dropDue(transaction, key)) break;
  }
  let hasNewer = false;
  let hasEvicted = false;
  for (let key: Buffer | undefined; lacksRoom(); ) {
    // Not before one has gone, or a run of newer records would stop every batch at the same place.
    if (hasEvicted && isOutOfBudget()) return 'crowded';
    [key] = transaction.keys(within(keyOf(ROW.use), key), 1);
    if (!key) {
      if (hasNewer) return 'full';
      records.resetTotal(spare);
      break;
    }
    if (spare?.equals(placeIn(key))) continue;
    const item = transaction.find(placeIn(key), false);
    if (item?.kind === 'newer') {
      hasNewer = true;
      continue;
    }
    transaction.table.removeSync(key);
    if (item) transaction.drop(item, 'size');
    hasEvicted = true;
  }
  return 'made';
}

/** Handles a row of the index of deadlines. Returns `false` if its record has to be spared. */
function dropDue(transaction: Transaction, key: Buffer): boolean {
  const item = transaction.find(listedPlace(transaction.caller.cache, key), false);
  const isDue = item && (item.kind === 'damaged' || transaction.isExpiredForAll(item));
  if (item && !isDue && transaction.isExpired(item)) return false;
  transaction.table.removeSync(key);
  if (isDue) transaction.drop(item, 'expired');
  return true;
}
