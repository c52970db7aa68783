import type { EntryTable } from '../entries/entry-table.js';
import { NONE, type Relocation } from '../entries/relocation.js';
import { createPolicy, type EvictionPolicy } from '../eviction/bound.js';
import type { Policy, Residents } from '../eviction/policy.js';

const ABSENT = -Infinity;

/** A cache with no values or index of its own: it holds some of the keys of a shared table. */
export class Shadow implements Residents {
  size = 0;
  capacity = 0;
  totalWeight = 0;
  misses = 0;
  /** By slot, and `ABSENT` for the keys that only other shadows hold. */
  writtenAt = new Float64Array(0);
  readonly policy: Policy;
  private readonly maximum: number;
  private readonly table: EntryTable<unknown, unknown>;

  constructor(table: EntryTable<unknown, unknown>, maximum: number, name?: EvictionPolicy) {
    this.table = table;
    this.maximum = maximum;
    this.policy = createPolicy(name, this, maximum);
  }

  get isWeighted(): boolean {
    return this.table.isWeighted;
  }

  hashAt(slot: number): number {
    return this.table.hashAt(slot);
  }

  hashOfMissed(id: unknown): number {
    return this.table.hashOfMissed(id);
  }

  weightAt(slot: number): number {
    return this.table.weightAt(slot);
  }

  holds(slot: number): boolean {
    return this.writtenAt[slot] !== ABSENT;
  }

  couldHold(weight: number): boolean {
    return weight <= this.maximum;
  }

  /** Evicts a key if `weight` more would not fit, and returns its slot or `NONE`. */
  evictFor(weight: number): number {
    if (this.totalWeight + weight <= this.maximum) return NONE;
    const slot = this.policy.evict(weight, NONE);
    this.release(slot);
    return slot;
  }

  add(slot: number, weight: number, now: number): void {
    this.size++;
    this.totalWeight += weight;
    this.writtenAt[slot] = now;
    this.policy.add(slot, weight);
  }

  remove(slot: number): void {
    this.policy.remove(slot);
    this.release(slot);
  }

  grow(relocation: Relocation): void {
    this.writtenAt = relocation.column(this.writtenAt).fill(ABSENT, this.capacity);
    this.capacity = relocation.capacity;
    this.policy.relocate(relocation);
  }

  private release(slot: number): void {
    this.size--;
    this.totalWeight -= this.weightAt(slot);
    this.writtenAt[slot] = ABSENT;
  }
}
