import { type CallOptions, NO_OPTIONS } from '../cache/call-options.js';
import { unlessAborted } from './abort.js';
import type { Fallbacks } from './fallbacks.js';
import type { LoadSink, Outcomes } from './host.js';
import type { Load } from './load.js';

/**
 * What each caller gets of a shared load: its value, a stale one, or the caller's own abort. A load
 * is given up when its last waiter leaves. One who was given a stale value never leaves.
 */
export class Waiters<K, V> {
  private readonly outcomes: Outcomes<K, V>;
  private readonly sink: LoadSink<K, V>;
  private readonly fallbacks: Fallbacks<K, V>;

  constructor(outcomes: Outcomes<K, V>, sink: LoadSink<K, V>, fallbacks: Fallbacks<K, V>) {
    this.outcomes = outcomes;
    this.sink = sink;
    this.fallbacks = fallbacks;
  }

  join(load: Load<K, V>, options: CallOptions<K, V>): Promise<V | undefined> {
    const { tags, signal } = options;
    load.waiters++;
    if (tags !== load.tags) load.addTags(tags);
    const result = this.fallbacks.orStale(() => this.resultOf(load, options), load, options);
    if (signal === undefined) return result;
    return unlessAborted(result, signal, () => {
      if (--load.waiters === 0) this.abandon(load, signal.reason);
    });
  }

  /** All the refreshes of a load count as one waiter, whose failure goes to `onError`. */
  joinAsRefresh(load: Load<K, V>): Promise<V | undefined> {
    const result = this.resultOf(load, NO_OPTIONS);
    if (!load.isRefresh) load.waiters++;
    load.isRefresh = true;
    this.fallbacks.report(result, load, 'refresh');
    return result;
  }

  private resultOf(load: Load<K, V>, options: CallOptions<K, V>): Promise<V | undefined> {
    return this.sink.afterCompletion?.(load, load.promise, options) ?? load.promise;
  }

  private abandon(load: Load<K, V>, reason: unknown): void {
    if (load.isOver) return;
    // It is no failure of the backend, so it starts no pause.
    this.outcomes.disown(load);
    this.outcomes.fail(load, reason);
    if (load.call && !load.call.isWanted) load.call.abort(reason);
  }
}
