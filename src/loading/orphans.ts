import type { Background } from '../cache/background.js';
import type { Dispatcher } from './dispatcher.js';
import type { Outcomes } from './host.js';
import type { Load } from './load.js';

/**
 * Recovers loads on a host that ends a request's work with the request. A load whose request was
 * cancelled never ends, and the only sign is that waiting for it fails though the load has not.
 * Each waiter that sees this starts again, and so they share a new load.
 */
export class Orphans<K, V> {
  private readonly outcomes: Outcomes<K, V>;
  private readonly dispatcher: Dispatcher<K, V>;
  private readonly background: Background<K>;

  constructor(outcomes: Outcomes<K, V>, dispatcher: Dispatcher<K, V>, background: Background<K>) {
    this.outcomes = outcomes;
    this.dispatcher = dispatcher;
    this.background = background;
  }

  /** Other requests may come to wait for a new load, so it should outlive this one if it can. */
  keepAlive(load: Load<K, V>): void {
    const over = load.promise.catch(() => {});
    this.background.follow(over, { source: 'load', key: load.key });
  }

  /** For a read that does not wait: frees the key, so that a later one can refresh it. */
  watch(load: Load<K, V>): void {
    load.promise.catch(() => this.dropIfOrphaned(load));
  }

  orStartAgain(
    result: Promise<V | undefined>,
    load: Load<K, V>,
    startAgain: () => V | Promise<V | undefined>,
    signal?: AbortSignal,
  ): Promise<V | undefined> {
    return result.catch((error) => {
      if (signal?.aborted || !this.dropIfOrphaned(load)) throw error;
      return startAgain();
    });
  }

  /** Call when waiting for a load has failed. Frees an orphan's key and turn, and returns true. */
  private dropIfOrphaned(load: Load<K, V>): boolean {
    if (load.isOver) return false;
    this.outcomes.disown(load);
    if (load.call) void this.dispatcher.reclaim(load.call);
    return true;
  }
}
