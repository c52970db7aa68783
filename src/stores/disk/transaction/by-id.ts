// Operations on records that the caller names. Those that take a list stop when the budget is
// spent, having done at least one, and the caller sends the rest again.
import { AT, expiresAtOf, markExpired, versionOf, writeDeadlines } from '../../record-format.js';
import type { StoreTouch } from '../../store.js';
import { TAG_WEIGHT } from '../batches.js';
import { type Item, identityOf, type Packed, type Place, pack } from '../records.js';
import { makeRoom } from './eviction.js';
import type { LeaseProof, Transaction } from './transaction.js';

export interface Target {
  readonly encodedId: string;
  readonly place: Place;
}

export interface Change extends Target {
  /** `undefined` deletes. */
  readonly packed: Packed | undefined;
  readonly ifVersion: string | null | undefined;
  readonly lease: LeaseProof | 'revoked' | undefined;
  readonly returnPrevious: boolean;
  /** Room has been made for it once, so it evicts whatever it must. */
  readonly insists: boolean;
}

export type ChangeOutcome =
  /** `old` has its value after a conflict, or for `returnPrevious`. */
  | { readonly status: 'applied' | 'conflict'; readonly old: Item | undefined }
  /** It needs more evicted than one batch may. */
  | { readonly status: 'crowded'; readonly bytes: number; readonly shortfall: number }
  | { readonly status: 'newer' | 'full' };

export type Touch = Target & Omit<StoreTouch, 'id'>;

/** How to expire records. */
export interface Expiry {
  readonly version: string;
  readonly grace: number;
}

export function commit(transaction: Transaction, changes: readonly Change[]): ChangeOutcome[] {
  return whileInBudget(transaction, changes, (change) => apply(transaction, change));
}

export function touch(transaction: Transaction, touches: readonly Touch[]): number {
  return whileInBudget(transaction, touches, (each) => move(transaction, each)).length;
}

export function markUsed(transaction: Transaction, places: readonly Place[]): void {
  for (const place of places) transaction.records.markUsed(place);
}

/** Removes a record that could not be read, unless it has been replaced or removed since. */
export function discard(
  transaction: Transaction,
  damaged: { place: Place; identity: string },
): boolean {
  const item = transaction.find(damaged.place, true);
  if (!item || identityOf(item) !== damaged.identity) return false;
  transaction.records.remove(item);
  return true;
}

/** Returns whether the record was fresh. */
export function expire(transaction: Transaction, target: Target & Expiry): boolean | 'newer' {
  const item = transaction.find(target.place, true);
  if (item?.kind === 'newer') return 'newer';
  transaction.announce(target.encodedId);
  return item !== undefined && expireItem(transaction, item, target);
}

/** The item must have its value, which is sealed anew. Returns whether it was fresh. */
export function expireItem(
  transaction: Transaction,
  item: Item,
  { version, grace }: Expiry,
): boolean {
  // Not left to the sweep: by another process's clock it may still be fresh.
  if (item.kind !== 'record' || transaction.isExpired(item)) {
    transaction.drop(item, 'expired');
    return false;
  }
  const { records, caller } = transaction;
  const wasFresh = expiresAtOf(item.bytes) > caller.now;
  records.remove(item);
  records.add(
    item.place,
    pack(item.encodedId, markExpired(item.bytes, version, caller.now + grace)),
  );
  return wasFresh;
}

function apply(transaction: Transaction, change: Change): ChangeOutcome {
  const { records, budget } = transaction;
  const { place, packed, lease, ifVersion } = change;
  const found = transaction.find(place, change.returnPrevious);
  if (found?.kind === 'newer') return { status: 'newer' };
  const old = found?.kind === 'record' && !transaction.isExpired(found) ? found : undefined;
  const mayStore = !lease || (lease !== 'revoked' && transaction.holds(lease));
  if (!mayStore || (ifVersion !== undefined && ifVersion !== (old ? versionOf(old.bytes) : null))) {
    return { status: 'conflict', old: old && transaction.find(place, true) };
  }
  if (packed) {
    const bytes = packed.footprint - (found?.footprint ?? 0);
    const room = makeRoom(transaction, { bytes, spare: place }, change.insists);
    if (room === 'full') return { status: room };
    if (room === 'crowded') {
      const shortfall = records.totalBytes + bytes - transaction.caller.maximumBytes;
      return { status: room, bytes, shortfall };
    }
    budget.spend(packed.row.length + packed.tagCount * TAG_WEIGHT, 0);
  }
  if (old) records.remove(old);
  else if (found) transaction.drop(found, 'expired');
  if (packed) records.add(place, packed);
  transaction.announce(change.encodedId);
  return { status: 'applied', old };
}

function move(transaction: Transaction, touch: Touch): void {
  const { encodedId, place } = touch;
  const item = transaction.find(place, true);
  if (item?.kind !== 'record' || transaction.isExpired(item)) return;
  if (versionOf(item.bytes) !== touch.version) return;
  if (touch.expiresAt < expiresAtOf(item.bytes)) {
    if (touch.onlyLater) return;
    transaction.announce(encodedId, false);
  }
  transaction.records.remove(item);
  transaction.records.add(place, pack(encodedId, writeDeadlines(item.bytes, AT.expiresAt, touch)));
}

function whileInBudget<Input, Result>(
  { budget }: Transaction,
  inputs: readonly Input[],
  action: (input: Input) => Result,
): Result[] {
  const results: Result[] = [];
  for (const input of inputs) {
    results.push(action(input));
    if (budget.isSpent) break;
  }
  return results;
}
