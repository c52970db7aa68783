import { emptyArray, NONE, type Relocation } from '../entries/relocation.js';
import { SlotLists } from '../entries/slot-lists.js';
import type { Policy } from './policy.js';

const QUEUE = 0;

/** A run of neighbours in the queue that have been used equally often. */
interface Run {
  uses: number;
  last: number;
  nextSpare: Run | undefined;
}

/**
 * Exact LFU in constant time, ties going to the least recently used.
 *
 * One queue is kept sorted by use count. A use raises a count by one, so the entry only ever moves
 * to the end of the next run, and each run knows where its end is. After Shah, Mitra and Matani,
 * "An O(1) algorithm for implementing the LFU cache eviction scheme" (2010).
 */
export class LfuPolicy implements Policy {
  private readonly lists: SlotLists;
  private runs: (Run | undefined)[];
  /** Emptied runs are used again, so that hits do not allocate. */
  private spareRun: Run | undefined = undefined;

  constructor(capacity: number) {
    this.lists = new SlotLists(1, capacity);
    this.runs = emptyArray(capacity);
  }

  add(slot: number): void {
    this.place(slot, 1, ~QUEUE);
  }

  recordAccess(slot: number): void {
    const run = this.runs[slot];
    if (run === undefined) return;
    const boundary = run.last === slot ? this.lists.before(slot) : run.last;
    this.remove(slot);
    this.place(slot, run.uses + 1, boundary);
  }

  remove(slot: number): void {
    const run = this.runs[slot] as Run;
    if (run.last === slot) {
      run.last = this.lists.before(slot);
      if (this.runAt(run.last) !== run) {
        run.nextSpare = this.spareRun;
        this.spareRun = run;
      }
    }
    this.runs[slot] = undefined;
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
    this.runs = relocation.array(this.runs);
    this.spareRun = undefined;
    for (const slot of this.coldestFirst()) (this.runs[slot] as Run).last = slot;
  }

  /** `boundary` is the last entry with fewer uses, or the head of the queue. */
  private place(slot: number, uses: number, boundary: number): void {
    let run = this.runAt(this.lists.after(boundary));
    if (run?.uses !== uses) {
      run = this.spareRun ?? { uses, last: NONE, nextSpare: undefined };
      this.spareRun = run.nextSpare;
      run.nextSpare = undefined;
      run.uses = uses;
      run.last = boundary;
    }
    this.lists.insertAfter(run.last, slot);
    run.last = slot;
    this.runs[slot] = run;
  }

  private runAt(slot: number): Run | undefined {
    return slot < 0 ? undefined : this.runs[slot];
  }
}
