import { withSpares } from '../../cache/changed-keys.js';
import type { Changing, Operation } from '../changes.js';
import { Effects } from '../effects.js';
import type { Turn } from '../key-turns.js';
import type { BarrierTurns } from './barrier-turns.js';
import type { StoredParts } from './parts.js';
import { type Made, Transaction } from './transaction.js';

/** Runs the changes of a cache with a store: each in its turn, and then its events and counts. */
export class StoredChanges<K, V> implements Changing<K, V> {
  readonly turns: BarrierTurns<K>;
  private readonly cache: StoredParts<K, V>;

  constructor(cache: StoredParts<K, V>, turns: BarrierTurns<K>) {
    this.cache = cache;
    this.turns = turns;
  }

  run<Result>(operation: Operation<K, V, Result>): Promise<Result> {
    const keyed = withSpares(this.cache.memory.engine, operation.keyed);
    return this.inTurn(this.turns.take(keyed), (effects) =>
      this.perform(keyed === operation.keyed ? operation : { ...operation, keyed }, effects),
    );
  }

  /** Does the work in its turn, and then waits for the synchronous listeners. */
  async inTurn<Result>(
    turn: Turn,
    work: (effects: Effects<K, V>) => Promise<Result>,
  ): Promise<Result> {
    const effects = new Effects<K, V>();
    let result: Result;
    try {
      if (turn.ready) await turn.ready;
      result = await work(effects);
    } catch (error) {
      turn.end();
      await effects.heardOrReported(this.cache.memory.hub);
      throw error;
    }
    turn.end();
    const heard = effects.heard();
    if (heard) await heard;
    return result;
  }

  /** The caller holds the turn of the operation's keys. */
  async perform<Result>(
    operation: Operation<K, V, Result>,
    effects: Effects<K, V>,
  ): Promise<Result> {
    const { statistics, tier } = this.cache;
    if (operation.check) await operation.check;
    const startedAt = statistics.startChange();
    const transaction = new Transaction(this.cache, operation);
    const announce = () =>
      this.announce(transaction.made, effects, startedAt, operation.sharesBatch);
    const plan = await transaction.run().catch((error) => {
      announce();
      throw error;
    });
    const removals = announce();
    if (plan.found !== undefined) statistics.lookedUp(plan.found);
    const touched = tier.link.touches.sendUrgent();
    if (touched) await touched;
    return plan.result(removals);
  }

  /** Returns the number of entries removed. */
  announce(
    made: readonly Made<K, V>[],
    effects: Effects<K, V>,
    startedAt: number | undefined,
    sharesBatch = false,
  ): number {
    const { memory, tier, statistics } = this.cache;
    if (!sharesBatch) memory.hub.flush();
    for (const [change, entry, result] of made) {
      effects.add(change, tier.announcer.changed(change, entry, result));
    }
    const removals = effects.countIn(statistics, startedAt);
    if (!sharesBatch) memory.hub.flush();
    return removals;
  }
}
