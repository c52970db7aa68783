import type { EntryOptions } from '../cache/call-options.js';
import { ownCopyOf } from '../cache/changed-keys.js';
import type { Engine } from '../cache/engine.js';
import type { Keyed } from '../cache/keyed.js';
import type { Keeper } from '../loading/keeper.js';
import type { Load } from '../loading/load.js';
import { isThenable } from '../support/checks.js';
import type { CacheWriter } from './definitions/options.js';
import { Effects } from './effects.js';
import { CacheWriterError } from './errors.js';
import { mayWaitForListeners } from './events/scope.js';
import type { Guard, PendingCheck } from './guard.js';
import { KeptKeys } from './kept-keys.js';
import { KeyTurns } from './key-turns.js';
import type { Change, Effect, Memory } from './memory.js';
import type { Statistics } from './statistics.js';
import { writeThrough } from './write-through.js';

/** The entries as an operation finds them in its turn. */
export interface View<V> {
  /** The live value, with no effects. */
  peek(id: unknown): V | undefined;
  /** Whether there is an entry, even an expired one. */
  holds(id: unknown): boolean;
  /** Has the effects of a read on the entry. */
  access(id: unknown): void;
  /** The options with the entry's own tags, unless they name others. */
  keepingTags(id: unknown, options: EntryOptions): EntryOptions;
}

/** What an operation has decided, having seen the cache in its turn. */
export interface Plan<K, V, Result> {
  readonly changes: readonly Change<K, V>[];
  /** Whether the key was there, for an operation that counts as a hit or a miss. */
  readonly found?: boolean | undefined;
  /** Is given the number of entries that were removed. */
  result(removals: number): Result;
}

export interface Operation<K, V, Result> {
  readonly keyed: readonly Keyed<K>[];
  readonly check?: PendingCheck;
  /** Goes to the writer's `writeAll` and `deleteAll`. */
  readonly isBulk?: boolean;
  /** Its events may share a batch with those of operations that finish together with it. */
  readonly sharesBatch?: boolean;
  /** Its changes do not depend on the view, so a store need not be read for it. */
  readonly isBlind?: boolean | undefined;
  /** With a store, this is called again if another node changes the key meanwhile. */
  plan(view: View<V>): Plan<K, V, Result> | Promise<Plan<K, V, Result>>;
}

/** What runs a cache's operations. */
export type Changing<K, V> = Pick<Changes<K, V>, 'turns' | 'run'>;

/** A value that the cache would refuse must not reach the writer. */
export function weighed<K, V>(engine: Engine<K, V>, change: Change<K, V>): Change<K, V> {
  if (change.value === undefined) return change;
  return { ...change, weight: engine.writer.weigh(change.key, change.value) };
}

/**
 * How a managed cache without a store is changed: wait for the keys' turn, decide, tell the writer,
 * change the cache, and wait for the synchronous listeners. With nothing to wait for, the change is
 * made before `run` returns.
 */
export class Changes<K, V> implements Keeper<K, V> {
  readonly turns = new KeyTurns<K>();
  private readonly memory: Memory<K, V>;
  private readonly engine: Engine<K, V>;
  private readonly guard: Guard<K, V>;
  private readonly statistics: Statistics;
  private readonly writer: CacheWriter<K, V> | undefined;

  constructor(
    memory: Memory<K, V>,
    guard: Guard<K, V>,
    statistics: Statistics,
    writer: CacheWriter<K, V> | undefined,
  ) {
    this.memory = memory;
    this.engine = memory.engine;
    this.guard = guard;
    this.statistics = statistics;
    this.writer = writer;
  }

  async run<Result>(operation: Operation<K, V, Result>): Promise<Result> {
    const { statistics, writer } = this;
    const turn = this.turns.take(operation.keyed);
    const keys = KeptKeys.of(this.engine, operation.keyed);
    const effects = new Effects<K, V>();
    let result: Result;
    try {
      if (turn.ready) await turn.ready;
      if (operation.check) await operation.check;
      const startedAt = statistics.startChange();
      const planned = operation.plan(this.memory);
      const plan = isThenable(planned) ? await planned : planned;
      const intended = keys?.restore(plan.changes, writer !== undefined) ?? plan.changes;
      const changes = intended.map((change) => weighed(this.engine, change));
      const edits = changes.filter((change) => !change.isLoaded);
      const failures =
        writer && edits.length > 0
          ? await writeThrough(writer, this.guard, edits, operation.isBulk === true)
          : undefined;

      const accepted = failures ? changes.filter(({ key }) => !failures.has(key)) : changes;
      const removals = this.commit(
        keys?.restore(accepted) ?? accepted,
        operation,
        startedAt,
        effects,
      );
      if (failures?.size) throw new CacheWriterError(failures);
      if (plan.found !== undefined) statistics.lookedUp(plan.found);
      result = plan.result(removals);
    } catch (error) {
      turn.end();
      await effects.heardOrReported(this.memory.hub);
      throw error;
    }
    turn.end();
    const heard = effects.heard();
    if (heard) await heard;
    return result;
  }

  /** Stores a loaded value, unless a change to its key is under way, which counts as newer. */
  keep(load: Load<K, V>, value: V | undefined): Promise<void> | undefined {
    const { key, id } = load;
    if (!this.turns.isBusy(id)) return this.apply({ key, id, value, options: load })?.heard;
    this.engine.loads?.revoke(id);
    return undefined;
  }

  /** A listener that joins a load must not wait for that load's events, which wait for it. */
  callerWaits(): boolean {
    return mayWaitForListeners();
  }

  /** `deleteByTag` will tell the writer an entry's key, so that must be one that no caller reuses. */
  private apply(change: Change<K, V>): Effect | undefined {
    const { key, id, value } = change;
    const needsCopy = this.writer !== undefined && value !== undefined;
    return this.memory.apply(change, needsCopy ? ownCopyOf(this.engine, key, id) : key);
  }

  /** Returns the number of entries removed. */
  private commit(
    changes: readonly Change<K, V>[],
    { sharesBatch }: Operation<K, V, unknown>,
    startedAt: number | undefined,
    effects: Effects<K, V>,
  ): number {
    const { memory } = this;
    let applied = 0;
    let removals: number;
    if (!sharesBatch) memory.hub.flush();
    try {
      for (const change of changes) {
        effects.add(change, this.apply(change));
        applied++;
      }
    } finally {
      // What the writer has taken and the cache has not must not leave its old value here.
      if (this.writer && applied < changes.length) {
        memory.clear(changes.slice(applied).map(({ id }) => id));
      }
      removals = effects.countIn(this.statistics, startedAt);
      if (!sharesBatch) memory.hub.flush();
    }
    return removals;
  }
}
