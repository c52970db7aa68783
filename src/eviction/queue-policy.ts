import type { Relocation } from '../entries/relocation.js';
import { SlotLists } from '../entries/slot-lists.js';
import type { Policy } from './policy.js';

const QUEUE = 0;

/** Exact LRU and FIFO: one queue, evicted from the front. They differ in whether a use requeues. */
export class QueuePolicy implements Policy {
  private readonly lists: SlotLists;
  private readonly requeueOnUse: boolean;

  constructor(capacity: number, order: 'lru' | 'fifo') {
    this.lists = new SlotLists(1, capacity);
    this.requeueOnUse = order === 'lru';
  }

  add(slot: number): void {
    this.lists.addLast(QUEUE, slot);
  }

  recordAccess(slot: number): void {
    if (this.requeueOnUse && this.lists.contains(slot)) this.lists.moveToEnd(QUEUE, slot);
  }

  remove(slot: number): void {
    this.lists.remove(slot);
  }

  evict(_incoming: number, spared: number): number {
    const slot = this.lists.firstExcept(QUEUE, spared);
    this.remove(slot);
    return slot;
  }

  coldestFirst(): number[] {
    return this.lists.toArray(QUEUE);
  }

  relocate(relocation: Relocation): void {
    this.lists.relocate(relocation);
  }
}
