import type { HeapUse } from './heap.js';

/** A change in the heap of less than this share of its limit is no news. */
const NOISE = 0.02;
const NEVER = { used: 0, committed: 0, at: -Infinity };

/** Judges from the heap, after each collection, whether the caches should give up half. */
export class PressureGauge {
  /** The heap at the last halving. */
  private last = NEVER;
  private awaitsFullCollection = false;
  private readonly shrinkAbove: number;

  constructor(shrinkAbove: number) {
    this.shrinkAbove = shrinkAbove;
  }

  /** `fullAt` is when a full collection began, if there has just been one. */
  demandsHalving(heap: HeapUse, fullAt: number | undefined): boolean {
    // What the last halving let go is freed only by a full collection that began after it.
    const isAfterFull = fullAt !== undefined && fullAt >= this.last.at;
    if (isAfterFull) this.awaitsFullCollection = false;
    if (this.awaitsFullCollection) return false;
    if (isAfterFull && heap.used <= this.shrinkAbove) this.last = { ...this.last, used: 0 };
    return (isAfterFull && this.isCrowded(heap)) || this.isRunningOutOfPages(heap);
  }

  halved(heap: HeapUse, at: number): void {
    this.last = { ...heap, at };
    this.awaitsFullCollection = true;
  }

  raised(): void {
    this.last = NEVER;
  }

  /** If the last halving freed nothing and nothing has grown since, the caches are not to blame. */
  private isCrowded({ used }: HeapUse): boolean {
    return used > this.shrinkAbove && Math.abs(used - this.last.used) > NOISE;
  }

  /**
   * V8 plans its next full collection by what objects take, for halfway to the limit at the latest.
   * Pages that are past that point and growing may run out before it. In a small heap that
   * point is less than a stride from the limit, so the caches give way sooner.
   */
  private isRunningOutOfPages({ committed, stride }: HeapUse): boolean {
    const { shrinkAbove } = this;
    const mark = Math.max(shrinkAbove, Math.min((1 + shrinkAbove) / 2, 1 - stride));
    return committed > mark && committed > this.last.committed + NOISE;
  }
}
