import { type EntryOptions, NO_OPTIONS } from '../cache/call-options.js';
import { intactKey, withSpares } from '../cache/changed-keys.js';
import type { Engine } from '../cache/engine.js';
import type { Keyed } from '../cache/identity.js';
import type { Backend, Change, Operation, Plan, View } from './backend.js';
import type { Guard, PendingCheck } from './guard.js';
import type { EntryProcessor } from './managed-cache.js';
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

/** What each change to given keys decides. The pipeline does the rest. */
export class Operations<K, V> {
  private readonly backend: Backend<K, V>;
  private readonly engine: Engine<K, V>;
  private readonly guard: Guard<K, V>;

  constructor(backend: Backend<K, V>) {
    this.backend = backend;
    this.engine = backend.parts.engine;
    this.guard = backend.parts.guard;
  }

  swap(key: K, { value: given, options, onlyIf, isBlind }: Swap<V>): Promise<Swapped<V>> {
    const { engine, guard } = this;
    const isComparing = typeof onlyIf === 'object';
    const check = guard.checkAll([key], [given, isComparing ? onlyIf.expected : undefined]);
    const id = engine.identify(key);
    // Copies are made now, since the caller may go on to change its values before the key is locked.
    const value = guard.copy(given);
    const expected = isComparing ? guard.copy(onlyIf.expected) : undefined;
    return this.backend.run({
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
    return this.backend.run({
      keyed: changes.map(({ id, key }) => [id, key]),
      check,
      isBulk: true,
      isBlind: true,
      plan: () => ({ changes, result: () => undefined }),
    });
  }

  deleteAll(keyed: readonly Keyed<K>[], check: PendingCheck): Promise<number> {
    return this.backend.run({ ...deletionOf<K, V>(keyed), check });
  }

  invoke<Result>(
    given: Keyed<K>,
    processor: EntryProcessor<K, V, Result>,
    how: { check: PendingCheck; readThrough: boolean; sharesBatch: boolean },
  ): Promise<Awaited<Result>> {
    const { guard, engine } = this;
    const keyed = withSpares(engine, [given]);
    const [id] = given;
    const plan = async (view: View<K, V>): Promise<Plan<K, V, Awaited<Result>>> => {
      const key = intactKey(engine, keyed[0]) ?? given[1];
      const cached = view.peek(id);
      const found = cached !== undefined;
      const loaded = found || !how.readThrough ? undefined : await view.load(key, id);
      const initial = loaded ? loaded.value : cached;
      const { result, edit, wasRead } = await runProcessor(
        processor,
        intactKey(engine, keyed[0]) ?? key,
        initial,
        guard,
      );
      const changes: Change<K, V>[] = [];
      if (edit) {
        const { ttl, tags = loaded?.options?.tags } = edit.options;
        changes.push({ key, id, value: edit.value, options: view.keepingTags(id, { ttl, tags }) });
      } else if (found && wasRead) {
        view.access(id);
      } else if (loaded?.options && initial !== undefined) {
        changes.push({ key, id, value: initial, options: loaded.options, isLoaded: true });
      }
      return { changes, found, result: () => result };
    };
    return this.backend.run({ keyed, ...how, plan });
  }
}

/** Deletes those of the keys that are still wanted once locked, and gives how many were cached. */
export function deletionOf<K, V>(
  keyed: readonly Keyed<K>[],
  isWanted: (id: unknown) => boolean = () => true,
): Operation<K, V, number> {
  return {
    keyed,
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
