import type { EntryTable } from '../entries/entry-table.js';
import type { Relocation } from '../entries/relocation.js';
import { AdaptivePolicy } from './adaptive-policy.js';
import { LfuPolicy } from './lfu-policy.js';
import type { Policy, Residents } from './policy.js';
import { QueuePolicy } from './queue-policy.js';
import { SizeAwarePolicy } from './size-aware-policy.js';

/**
 * How a full cache chooses what to drop.
 *
 * - `'adaptive'` weighs how often and how recently keys are used, and tunes itself to the traffic.
 * - `'size-aware'` favours light entries, for the most hits from a `maximumWeight`.
 * - `'lru'` drops the least recently used entry.
 * - `'lfu'` drops the least often used, and among equals the least recently used.
 * - `'fifo'` drops the entry that was created first.
 */
export type EvictionPolicy = 'adaptive' | 'size-aware' | 'lru' | 'lfu' | 'fifo';

export const POLICY_NAMES: readonly EvictionPolicy[] = [
  'adaptive',
  'lru',
  'lfu',
  'fifo',
  'size-aware',
];

const PINNED = 0;

/** The limit on total weight, and the policy that keeps to it. Shields pinned entries from both. */
export class Bound {
  maximum: number;
  /** Absent before the first entry, and while there is no limit and none was named. */
  policy: Policy | undefined = undefined;
  private readonly entries: EntryTable<unknown, unknown>;
  private readonly name: EvictionPolicy | undefined;

  constructor(
    entries: EntryTable<unknown, unknown>,
    maximum: number,
    name: EvictionPolicy | undefined,
  ) {
    this.entries = entries;
    this.maximum = maximum;
    this.name = name;
  }

  isExceededBy(incoming: number): boolean {
    return this.entries.totalWeight + incoming > this.maximum;
  }

  /** Only for a bound that is exceeded, which therefore has a policy. */
  evict(incoming: number, spared: number): number {
    return (this.policy as Policy).evict(incoming, spared);
  }

  add(slot: number): void {
    const weight = this.entries.weightAt(slot);
    if (this.policy === undefined) this.restart();
    else if (weight !== PINNED) this.policy.add(slot, weight);
  }

  remove(slot: number): void {
    if (this.entries.weightAt(slot) !== PINNED) this.policy?.remove(slot);
  }

  /** The entry was rewritten, and now weighs `weight`. */
  update(slot: number, weight: number): void {
    this.policy?.recordAccess(slot);
    if (weight !== this.entries.weightAt(slot)) this.reweigh(slot, weight);
  }

  setMaximum(maximum: number): void {
    this.maximum = maximum;
    if (this.policy) this.policy.setMaximum?.(maximum);
    else this.restart();
  }

  /** Every slot, the pinned ones last. */
  coldestFirst(): number[] {
    const slots = [...this.entries.slots()];
    if (!this.policy) return slots;
    const pinned = slots.filter((slot) => this.entries.weightAt(slot) === PINNED);
    return this.policy.coldestFirst().concat(pinned);
  }

  relocate(relocation: Relocation): void {
    this.policy?.relocate(relocation);
  }

  /** Starts the policy afresh over the entries now in the table. */
  restart(): void {
    const needed = (this.maximum !== Infinity || this.name !== undefined) && this.entries.size > 0;
    this.policy = needed ? createPolicy(this.name, this.entries, this.maximum) : undefined;
    if (needed) for (const slot of this.entries.slots()) this.add(slot);
  }

  private reweigh(slot: number, weight: number): void {
    const old = this.entries.weightAt(slot);
    if (weight === PINNED) this.remove(slot);
    this.entries.setWeight(slot, weight);
    if (old === PINNED) this.add(slot);
    else if (weight !== PINNED) this.policy?.reweigh?.(slot, weight - old);
  }
}

export function createPolicy(
  name: EvictionPolicy | undefined,
  residents: Residents,
  maximum: number,
): Policy {
  if (name === undefined || name === 'adaptive') return new AdaptivePolicy(residents, maximum);
  if (name === 'size-aware') return new SizeAwarePolicy(residents);
  if (name === 'lfu') return new LfuPolicy(residents.capacity);
  return new QueuePolicy(residents.capacity, name);
}
