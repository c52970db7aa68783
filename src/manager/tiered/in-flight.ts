import type { StoreId } from '../../stores/store.js';

interface Tracked {
  calls: number;
  /** The number of the last change to the id. */
  changedAt: number;
}

/**
 * Stops an answer that was slow on its way from putting an old value back into memory. An id is
 * remembered only while a call on it is in flight.
 */
export class InFlightGuard {
  /** How many changes this node has learnt of. */
  changeCount = 0;
  private allChangedAt = 0;
  private readonly tracked = new Map<StoreId, Tracked>();

  /** Call before asking the store, and follow with `end`. Returns the start, for `isInvalidated`. */
  start(ids: readonly StoreId[]): number {
    for (const id of ids) {
      const known = this.tracked.get(id);
      if (known) known.calls++;
      else this.tracked.set(id, { calls: 1, changedAt: 0 });
    }
    return this.changeCount;
  }

  /** Whether the id has changed since a call began, so that its answer may be out of date. */
  isInvalidated(id: StoreId, start: number): boolean {
    if (this.changeCount === start) return false;
    return Math.max(this.allChangedAt, (this.tracked.get(id) as Tracked).changedAt) > start;
  }

  end(ids: readonly StoreId[]): void {
    const { tracked } = this;
    for (const id of ids) if (--(tracked.get(id) as Tracked).calls === 0) tracked.delete(id);
  }

  invalidate(id: StoreId): void {
    this.changeCount++;
    const known = this.tracked.get(id);
    if (known) known.changedAt = this.changeCount;
  }

  invalidateAll(): void {
    this.allChangedAt = ++this.changeCount;
  }
}
