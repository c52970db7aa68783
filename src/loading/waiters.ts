import type { CallOptions } from '../cache/call-options.js';
import { unlessAborted } from './abort.js';
import type { LoadHost, LoadSink, Outcomes } from './host.js';
import type { Load } from './load.js';

/**
 * What each caller gets of a shared load: its value, the old one if it fails, or the caller's own
 * abort. A load is given up when its last waiter leaves.
 */
export class Waiters<K, V> {
  private readonly host: LoadHost<K, V>;
  private readonly outcomes: Outcomes<K, V>;
  private readonly sink: LoadSink<K, V>;

  constructor(host: LoadHost<K, V>, outcomes: Outcomes<K, V>, sink: LoadSink<K, V>) {
    this.host = host;
    this.outcomes = outcomes;
    this.sink = sink;
  }

  join(load: Load<K, V>, { tags, signal }: CallOptions<K, V>): Promise<V | undefined> {
    load.waiters++;
    if (tags !== load.tags) load.addTags(tags);
    if (this.host.settings.staleIfError) {
      load.orStale ??= load.promise.catch((error) => this.standIn(load, error));
    }
    const result = this.afterCompletion(load, load.orStale ?? load.promise);
    if (signal === undefined) return result;
    return unlessAborted(result, signal, () => {
      if (--load.waiters === 0) this.abandon(load, signal.reason);
    });
  }

  /** All the refreshes of a load count as one waiter, whose failure goes to `onError`. */
  joinAsRefresh(load: Load<K, V>): Promise<V | undefined> {
    const result = this.afterCompletion(load, load.promise);
    if (!load.isRefresh) {
      load.isRefresh = true;
      load.waiters++;
      const unlessClosed = result.catch((error) => {
        if (!this.host.closed) throw error;
      });
      this.host.background.follow(unlessClosed, { source: 'refresh', key: load.key });
    }
    return result;
  }

  private afterCompletion(load: Load<K, V>, result: Promise<V | undefined>) {
    return this.sink.afterCompletion?.(load, result) ?? result;
  }

  private abandon(load: Load<K, V>, reason: unknown): void {
    if (load.isOver) return;
    this.outcomes.fail(load, reason);
    if (load.call && !load.call.isWanted) load.call.abort(reason);
  }

  private async standIn(load: Load<K, V>, error: unknown): Promise<V> {
    const isWanted = !this.host.closed && load.waiters > 0 && load.isOver;
    const stale = isWanted && (await this.sink.findStale(load.id));
    if (!stale) throw error;
    if (!load.isRefresh) this.host.background.report(error, { source: 'load', key: load.key });
    return stale.value;
  }
}
