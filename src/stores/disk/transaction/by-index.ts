// Operations on the records that an index lists. Each does one batch, and says where to go on.
import type { Buffer } from 'node:buffer';
import { tagsOf } from '../../record-format.js';
import { BATCH_SIZE } from '../batches.js';
import { EVERYTHING, tagSubject } from '../change-log.js';
import { type Item, listedPlace, tagPrefix } from '../records.js';
import { keyOf, ROW, within } from '../rows.js';
import { type Expiry, expireItem } from './by-id.js';
import type { Transaction } from './transaction.js';

export interface Cursor {
  /** The last key that is done with. */
  readonly after: Buffer | undefined;
}

export interface Page<Result> {
  readonly results: Result[];
  /** The id of a record in a newer format, if one was met and left alone. */
  readonly newer: string | undefined;
  /** `undefined` at the end of the index. */
  readonly last: Buffer | undefined;
}

/** Returns the live records that it deleted. */
export function deleteByTag(
  transaction: Transaction,
  { tag, after, withValues }: Cursor & { tag: string; withValues: boolean },
): Page<Item> {
  return changeTagged(transaction, tag, after, withValues, (item) => {
    if (transaction.isExpired(item)) return void transaction.drop(item, 'expired');
    transaction.records.remove(item);
    return item;
  });
}

/** Returns whether each record was fresh. */
export function expireByTag(
  transaction: Transaction,
  input: Cursor & Expiry & { tag: string },
): Page<boolean> {
  return changeTagged(transaction, input.tag, input.after, true, (item) =>
    expireItem(transaction, item, input),
  );
}

export function clear(transaction: Transaction, { after }: Cursor): Page<never> {
  transaction.announce(EVERYTHING);
  const prefix = keyOf(ROW.record, transaction.caller.cache);
  return changeListed<never>(transaction, prefix, after, false, (item) => {
    transaction.records.remove(item);
  });
}

function changeTagged<Result>(
  transaction: Transaction,
  tag: string,
  after: Buffer | undefined,
  withValues: boolean,
  change: (item: Item) => Result | undefined,
): Page<Result> {
  const prefix = tagPrefix(transaction.caller.cache, tag);
  const page = changeListed(transaction, prefix, after, withValues, (item) => {
    if (item.kind !== 'record') return change(item);
    if (!tagsOf(item.bytes).includes(tag)) return undefined;
    // The load that would replace this record may not have the tag.
    transaction.announce(item.encodedId);
    return change(item);
  });
  transaction.announce(tagSubject(tag));
  return page;
}

/** Hands `change` the records whose ids end the keys under `prefix`. */
function changeListed<Result>(
  transaction: Transaction,
  prefix: Buffer,
  after: Buffer | undefined,
  withValues: boolean,
  change: (item: Item) => Result | undefined,
): Page<Result> {
  const results: Result[] = [];
  let newer: string | undefined;
  const keys = transaction.keys(within(prefix, after), BATCH_SIZE);
  for (const key of keys) {
    const item = transaction.find(listedPlace(transaction.caller.cache, key), withValues);
    if (item?.kind === 'newer') {
      newer = item.encodedId;
    } else {
      // A row that damage left behind goes too. A record that stays is listed again by `change`.
      transaction.table.removeSync(key);
      const result = item && change(item);
      if (result !== undefined) results.push(result);
    }
    if (transaction.budget.isSpent) return { results, newer, last: key };
  }
  return { results, newer, last: keys[BATCH_SIZE - 1] };
}
