import type { StoreId } from '../../stores/store.js';

interface Watched {
  watchers: number;
  /** The number of the last change to the id. */
  changedAt: number;
}

/** The span of one call to the store. */
export interface Watch {
  /** Whether the id has changed since the call began, so that the answer may be out of date. */
  isOvertaken(id: StoreId): boolean;
  end(): void;
}

/**
 * Stops an answer that was slow on its way from putting an old value back into memory. An id is
 * remembered only while a call on it is under way.
 */
export class Watches {
  /** How many changes have been heard of. */
  changeCount = 0;
  private allChangedAt = 0;
  private readonly watched = new Map<StoreId, Watched>();

  start(ids: readonly StoreId[]): Watch {
    const { watched, changeCount: startedAt } = this;
    for (const id of ids) {
      const known = watched.get(id);
      if (known) known.watchers++;
      else watched.set(id, { watchers: 1, changedAt: 0 });
    }
    return {
      isOvertaken: (id) =>
        this.changeCount !== startedAt &&
        Math.max(this.allChangedAt, (watched.get(id) as Watched).changedAt) > startedAt,
      end() {
        for (const id of ids) if (--(watched.get(id) as Watched).watchers === 0) watched.delete(id);
      },
    };
  }

  changed(id: StoreId): void {
    this.changeCount++;
    const known = this.watched.get(id);
    if (known) known.changedAt = this.changeCount;
  }

  allChanged(): void {
    this.allChangedAt = ++this.changeCount;
  }
}
