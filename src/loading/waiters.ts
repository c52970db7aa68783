import type { CallOptions } from '../cache/call-options.js';
import type { Engine } from '../cache/engine.js';
import { NONE } from '../entries/relocation.js';
import { unlessAborted } from './abort.js';
import type { Outcomes } from './dispatcher.js';
import { findOld } from './find-old.js';
import type { Keeper } from './keeper.js';
import type { Load } from './load.js';

/**
 * What each caller gets of a shared load: its value, the old one if it fails, or the caller's own
 * abort. A load is given up when its last waiter leaves.
 */
export class Waiters<K, V> {
  private readonly engine: Engine<K, V>;
  private readonly outcomes: Outcomes<K, V>;
  private readonly keeper: Keeper<K, V> | undefined;

  constructor(engine: Engine<K, V>, outcomes: Outcomes<K, V>, keeper: Keeper<K, V> | undefined) {
    this.engine = engine;
    this.outcomes = outcomes;
    this.keeper = keeper;
  }

  join(load: Load<K, V>, { tags, signal }: CallOptions<K, V>): Promise<V | undefined> {
    load.waiters++;
    if (tags !== load.tags) load.addTags(tags);
    if (this.engine.rules.grace > 0) {
      load.orStale ??= load.promise.catch((error) => this.standIn(load, error));
    }
    const result = this.withSequel(load, load.orStale ?? load.promise);
    if (signal === undefined) return result;
    return unlessAborted(result, signal, () => {
      if (--load.waiters === 0) this.abandon(load, signal.reason);
    });
  }

  /** All the refreshes of a load count as one waiter, whose failure goes to `onError`. */
  joinAsRefresh(load: Load<K, V>): Promise<V | undefined> {
    if (load.refreshed === undefined) {
      load.refreshed = this.withSequel(load, load.promise);
      load.waiters++;
      const unlessClosed = load.refreshed.catch((error) => {
        if (!this.engine.closed) throw error;
      });
      this.engine.background.follow(unlessClosed, { source: 'refresh', key: load.key });
    }
    return this.keeper?.callerWaits() ? load.refreshed : load.promise;
  }

  private withSequel(load: Load<K, V>, result: Promise<V | undefined>): Promise<V | undefined> {
    if (this.keeper === undefined) return result;
    if (!this.keeper.callerWaits())
      return result.then((value) => load.stored?.then(() => value) ?? value);
    load.isSequelAwaited = true;
    return result.then((value) => (load.sequel ? load.sequel.then(() => value) : value));
  }

  private abandon(load: Load<K, V>, reason: unknown): void {
    if (load.isOver) return;
    this.outcomes.fail(load, reason);
    if (load.call && !load.call.isWanted) load.call.abort(reason);
  }

  private standIn(load: Load<K, V>, error: unknown): V | Promise<V> {
    const { closed, entries } = this.engine;
    if (closed || load.waiters === 0 || !load.isOver) throw error;
    const stored = this.keeper?.findStale?.(load.id);
    if (stored) return stored.then((value) => this.hideFailure(load, error, value));
    const slot = findOld(this.engine, load.id);
    return this.hideFailure(load, error, slot === NONE ? undefined : entries.valueAt(slot));
  }

  private hideFailure(load: Load<K, V>, error: unknown, value: V | undefined): V {
    if (value === undefined) throw error;
    if (!load.refreshed) this.engine.background.report(error, { source: 'load', key: load.key });
    return value;
  }
}
