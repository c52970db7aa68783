import type { Relocation } from '../entries/relocation.js';

/** What a policy may know of the entries. */
export interface Residents {
  readonly size: number;
  readonly capacity: number;
  readonly totalWeight: number;
  readonly isWeighted: boolean;
  hashAt(slot: number): number;
  /** What `hashAt` gave for the key that has just been looked up in vain, if it was ever here. */
  hashOfMissed(id: unknown): number;
  weightAt(slot: number): number;
}

/** Decides which entry leaves a full cache. Pinned entries are never added to it. */
export interface Policy {
  add(slot: number, weight: number): void;
  /** The entry that has just been added has proved itself elsewhere, and need not compete to stay. */
  promote?(slot: number): void;
  /** The entry was read or rewritten. It may be a pinned one. */
  recordAccess(slot: number): void;
  /** The entry was looked at or is about to be deleted, which is no use of it. It may be pinned. */
  found?(slot: number): void;
  /**
   * The key has just been looked up and is absent. It may never be stored. `isUse` says whether
   * finding it would have been a `recordAccess`.
   */
  missed?(id: unknown, isUse: boolean): void;
  remove(slot: number): void;
  /**
   * Chooses an entry to make room for `incoming` weight, removes it and returns its slot. It is
   * never `spared`, and the policy must hold at least one other.
   */
  evict(incoming: number, spared: number): number;
  /** Every entry, the one least likely to be kept first. */
  coldestFirst(): number[];
  relocate(relocation: Relocation): void;
  /** The entry's weight has changed by `difference`. */
  reweigh?(slot: number, difference: number): void;
  setMaximum?(maximum: number): void;
}
