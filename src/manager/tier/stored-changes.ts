import type { Changing, Operation } from '../changes.js';
import type { Turn } from '../key-turns.js';
import type { BarrierTurns } from './barrier-turns.js';
import type { StoredParts } from './parts.js';
import { type Made, Transaction } from './transaction.js';

/** The promises that the synchronous listeners have heard an operation's events. */
export type Heard = Set<Promise<void>>;

/** Runs the changes of a cache with a store: each in its turn, and then its events and counts. */
export class StoredChanges<K, V> implements Changing<K, V> {
  readonly turns: BarrierTurns<K>;
  private readonly cache: StoredParts<K, V>;

  constructor(cache: StoredParts<K, V>, turns: BarrierTurns<K>) {
    this.cache = cache;
    this.turns = turns;
  }

  run<Result>(operation: Operation<K, V, Result>): Promise<Result> {
    return this.inTurn(this.turns.take(operation.keyed), (heard) => this.perform(operation, heard));
  }

  /** The turn ends before the listeners are awaited, so that they can change the same keys. */
  async inTurn<Result>(turn: Turn, work: (heard: Heard) => Promise<Result>): Promise<Result> {
    const heard: Heard = new Set();
    let result: Result;
    try {
      if (turn.ready) await turn.ready;
      result = await work(heard);
    } catch (error) {
      turn.end();
      // The caller gets one error, so a listener's failure on the part that was made has none.
      const report = (failure: unknown) => this.cache.memory.hub.report(failure, undefined as K);
      await Promise.all(Array.from(heard, (each) => each.catch(report)));
      throw error;
    }
    turn.end();
    if (heard.size > 0) await Promise.all(heard);
    return result;
  }

  /** The caller holds the turn of the operation's keys. */
  async perform<Result>(operation: Operation<K, V, Result>, heard: Heard): Promise<Result> {
    const { statistics, tier } = this.cache;
    if (operation.check) await operation.check;
    const startedAt = statistics.startChange();
    const transaction = new Transaction(this.cache, operation);
    const announce = () => this.announce(transaction.made, heard, startedAt, operation.sharesBatch);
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
    heard: Heard,
    startedAt: number | undefined,
    sharesBatch = false,
  ): number {
    const { memory, tier, statistics } = this.cache;
    if (!sharesBatch) memory.hub.flush();
    let puts = 0;
    let removals = 0;
    for (const [change, entry, result] of made) {
      const effect = tier.announcer.changed(change, entry, result);
      if (effect?.heard) heard.add(effect.heard);
      if (effect?.type === 'removed') removals++;
      else if (effect && !change.isLoaded) puts++;
    }
    statistics.endChange(puts, removals, startedAt);
    if (!sharesBatch) memory.hub.flush();
    return removals;
  }
}
