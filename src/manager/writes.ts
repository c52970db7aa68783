import { type EntryOptions, NO_OPTIONS } from '../cache/call-options.js';
import { intactKey, withSpares } from '../cache/changed-keys.js';
import type { Engine } from '../cache/engine.js';
import type { Keyed } from '../cache/keyed.js';
import { NONE } from '../entries/relocation.js';
import type { Loads } from '../loading/loads.js';
import type { Changing, Operation, Plan, View } from './changes.js';
import type { Guard, PendingCheck } from './guard.js';
import type { EntryProcessor } from './managed-cache.js';
import type { Change, Memory } from './memory.js';
import { runProcessor } from './processor.js';

/** A change to one key that depends on what is there. */
export interface Swap<V> {
  readonly value: V | undefined;
  readonly options: EntryOptions;
  /** What must be cached for the change to be made. Default: anything or nothing. */
  readonly onlyIf?: 'absent' | 'present' | { readonly expected: V | undefined };
  /** `set` and `delete` do not count as a hit or a miss. */
  readonly isBlind?: boolean;
}

export interface Swapped<V> {
  readonly acted: boolean;
  /** The cache's own value, not a copy. */
  readonly old: V | undefined;
  /** Whether an entry was deleted. Unlike `old`, this is known after a blind change too. */
  readonly removed: boolean;
}

/** A managed cache's changes, each spelt out as an operation for `Changes` to run. */
export class Writes<K, V> {
  private readonly memory: Memory<K, V>;
  private readonly engine: Engine<K, V>;
  private readonly changes: Changing<K, V>;
  private readonly loads: Loads<K, V>;
  private readonly guard: Guard<K, V>;

  constructor(
    memory: Memory<K, V>,
    changes: Changing<K, V>,
    loads: Loads<K, V>,
    guard: Guard<K, V>,
  ) {
    this.memory = memory;
    this.engine = memory.engine;
    this.changes = changes;
    this.loads = loads;
    this.guard = guard;
  }

  swap(key: K, { value: given, options, onlyIf, isBlind }: Swap<V>): Promise<Swapped<V>> {
    const { engine, guard } = this;
    const isComparing = typeof onlyIf === 'object';
    const check = guard.checkAll([key], [given, isComparing ? onlyIf.expected : undefined]);
    const id = engine.identify(key);
    // Copies are made now, since the caller may go on to change its values before the key's turn.
    const value = guard.copy(given);
    const expected = isComparing ? guard.copy(onlyIf.expected) : undefined;
    return this.changes.run({
      keyed: [[id, key]],
      check,
      isBlind,
      plan: (view) => {
        const old = view.peek(id);
        const found = old !== undefined;
        const acted = isComparing
          ? guard.areEqual(old, expected)
          : onlyIf === undefined || found === (onlyIf === 'present');
        // JCache counts a comparison that fails as an access.
        if (isComparing && found && !acted) view.access(id);
        const kept = onlyIf === undefined ? options : view.keepingTags(id, options);
        return {
          changes: acted ? [{ key, id, value, options: kept }] : [],
          found: isBlind ? undefined : found,
          result: (removals) => ({ acted, old, removed: removals > 0 }),
        };
      },
    });
  }

  setAll(pairs: readonly (readonly [K, V | undefined])[], options: EntryOptions): Promise<void> {
    const { engine, guard } = this;
    const keys = pairs.map(([key]) => key);
    const values = pairs.map(([, value]) => value);
    const check = guard.checkAll(keys, values);
    const byId = new Map<unknown, Change<K, V>>();
    for (const [key, value] of pairs) {
      const id = engine.identify(key);
      byId.set(id, { key, id, value: guard.copy(value), options });
    }
    const changes = [...byId.values()];
    return this.changes.run({
      keyed: changes.map(({ id, key }) => [id, key]),
      check,
      isBulk: true,
      isBlind: true,
      plan: () => ({ changes, result: () => undefined }),
    });
  }

  deleteAll(keyed: readonly Keyed<K>[], check: PendingCheck): Promise<number> {
    return this.changes.run(deletionOf(keyed, () => true, check));
  }

  deleteEverything(): Promise<number> {
    this.loads.revokeAll();
    return this.deleteCached(this.engine.entries.slots(), () => true);
  }

  deleteByTag(tag: string): Promise<number> {
    const { storage } = this.engine;
    this.loads.revokeTagged(tag);
    const hasTag = (slot: number) => storage.tags?.tagsOf(slot)?.includes(tag) === true;
    return this.deleteCached(storage.tags?.slotsWith(tag) ?? [], hasTag);
  }

  /** Keys with a change under way are cleared after it, and the rest at once. */
  async clear(): Promise<void> {
    const { memory, changes } = this;
    const busy = changes.turns.busyKeys();
    if (busy.length === 0) return memory.clear();
    this.loads.revokeAll();
    const { entries } = this.engine;
    const ids = Array.from(entries.slots(), (slot) => entries.idAt(slot));
    memory.clear(ids.filter((id) => !changes.turns.isBusy(id)));
    return changes.run({
      keyed: busy,
      plan: () => {
        memory.clear(busy.map(([id]) => id));
        return { changes: [], result: () => undefined };
      },
    });
  }

  invoke<Result>(
    given: Keyed<K>,
    processor: EntryProcessor<K, V, Result>,
    how: { check: PendingCheck; readThrough: boolean; sharesBatch: boolean },
  ): Promise<Awaited<Result>> {
    const { guard, engine } = this;
    const keyed = withSpares(engine, [given]);
    const [id] = given;
    const plan = async (view: View<V>): Promise<Plan<K, V, Awaited<Result>>> => {
      const key = intactKey(engine, keyed[0]) ?? given[1];
      const cached = view.peek(id);
      const found = cached !== undefined;
      // The key is busy, so the load leaves the storing to this operation.
      const initial =
        found || !how.readThrough ? cached : await this.loads.load(key, id, NO_OPTIONS);
      const { result, edit, wasRead } = await runProcessor(
        processor,
        intactKey(engine, keyed[0]) ?? key,
        initial,
        guard,
      );
      const changes: Change<K, V>[] = [];
      if (edit) {
        const options = view.keepingTags(id, edit.options);
        changes.push({ key, id, value: edit.value, options });
      } else if (found && wasRead) {
        view.access(id);
      } else if (!found && initial !== undefined && !view.holds(id)) {
        // An entry that is still there has expired, and only stood in for a load that failed.
        changes.push({ key, id, value: initial, options: NO_OPTIONS, isLoaded: true });
      }
      return { changes, found, result: () => result };
    };
    return this.changes.run({ keyed, ...how, plan });
  }

  /** A change under way may yet make its key match, so those keys are looked at after it. */
  private deleteCached(slots: Iterable<number>, matches: (slot: number) => boolean) {
    const { engine } = this;
    const { entries } = engine;
    const keys = new Map(this.changes.turns.busyKeys().map(([id, key]) => [id, key]));
    for (const slot of slots) keys.set(entries.idAt(slot), entries.keyAt(slot));
    const isWanted = (id: unknown): boolean => {
      const slot = entries.find(id);
      if (slot === NONE || !matches(slot)) return false;
      if (engine.isLive(slot)) return true;
      // It is not the writer's to delete, but must not stand in for a failed load later.
      this.memory.apply({ key: entries.keyAt(slot), id, value: undefined, options: NO_OPTIONS });
      return false;
    };
    return this.changes.run(deletionOf([...keys], isWanted));
  }
}

/** Deletes those of the keys that are still wanted in their turn, and gives how many were cached. */
export function deletionOf<K, V>(
  keyed: readonly Keyed<K>[],
  isWanted: (id: unknown) => boolean,
  check?: PendingCheck,
): Operation<K, V, number> {
  return {
    keyed,
    check,
    isBulk: true,
    isBlind: true,
    plan: () => ({
      changes: keyed
        .filter(([id]) => isWanted(id))
        .map(([id, key]) => ({ key, id, value: undefined, options: NO_OPTIONS })),
      result: (removals) => removals,
    }),
  };
}
