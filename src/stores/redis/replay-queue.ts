import type { StoreId } from '../store.js';

/** How many keys and tags one cache remembers. */
export const REPLAY_LIMIT = 10_000;

/** A deletion, or with a `grace` an expiry. */
export type Removal =
  | { readonly of: 'id'; readonly id: StoreId; readonly grace?: number }
  | { readonly of: 'tag'; readonly tag: string; readonly grace?: number }
  | { readonly of: 'all'; readonly grace?: undefined };

/** The removals that are still to be made: one for each id and tag, or else one for everything. */
export class ReplayQueue {
  readonly #ids = new Map<StoreId, Removal>();
  readonly #tags = new Map<string, Removal>();
  #all: Removal | undefined;

  get size(): number {
    return this.#all ? 1 : this.#ids.size + this.#tags.size;
  }

  /** Returns `false` if there is no room. */
  add(removal: Removal): boolean {
    if (this.#all || removal.of === 'all') {
      // A new object, so that the success of a replay that began earlier does not cancel it.
      this.#all = { of: 'all' };
      this.#ids.clear();
      this.#tags.clear();
      return true;
    }
    return removal.of === 'id'
      ? this.#merge(this.#ids, removal.id, removal)
      : this.#merge(this.#tags, removal.tag, removal);
  }

  /** Whether a removal that this queue gave is still in it. One that was added again is another. */
  has(removal: Removal): boolean {
    if (removal.of === 'all') return removal === this.#all;
    return (
      removal === (removal.of === 'id' ? this.#ids.get(removal.id) : this.#tags.get(removal.tag))
    );
  }

  delete(removal: Removal): void {
    if (!this.has(removal)) return;
    if (removal.of === 'id') this.#ids.delete(removal.id);
    else if (removal.of === 'tag') this.#tags.delete(removal.tag);
    else this.#all = undefined;
  }

  /** The removals that concern these ids or tags. Either left out stands for all there are. */
  select(ids?: readonly StoreId[], tags?: readonly string[]): Removal[] {
    if (this.#all) return [this.#all];
    return [...pick(this.#ids, ids), ...pick(this.#tags, tags)];
  }

  #merge<Name>(removals: Map<Name, Removal>, name: Name, removal: Removal): boolean {
    const earlier = removals.get(name);
    if (!earlier && this.size === REPLAY_LIMIT) return false;
    // Of two, the one that leaves less stands.
    const keepsEarlier = earlier && (earlier.grace ?? -1) < (removal.grace ?? -1);
    removals.set(name, { ...(keepsEarlier ? earlier : removal) });
    return true;
  }
}

function pick<Name>(removals: Map<Name, Removal>, names?: readonly Name[]): Iterable<Removal> {
  return names ? new Set(names.flatMap((name) => removals.get(name) ?? [])) : removals.values();
}
