// Loading knows nothing of where entries are kept. These are all that it needs of a cache.
import type { Background } from '../cache/background.js';
import type { CallOptions } from '../cache/call-options.js';
import type { Identifier } from '../cache/identity.js';
import type { Observer } from '../cache/observer.js';
import type { Settings } from '../cache/settings.js';
import type { Clock } from '../time/clock.js';
import type { Load, Stale } from './load.js';

export interface LoadHost<K, V> extends Identifier<K> {
  readonly settings: Settings<K, V>;
  readonly clock: Clock;
  readonly background: Background<K>;
  readonly observer: Observer | undefined;
  readonly closed: boolean;
}

/** Where loaded values go. */
export interface LoadSink<K, V> {
  /** Throws for a key that could not be cached. */
  checkKey?(key: K): void;
  /** Tells a new load of the entry that it is to replace. */
  begin(load: Load<K, V>, options: CallOptions<K, V>): void;
  /** Holds a load back until it may run. It gives `false` if it has ended the load itself. */
  acquire?(load: Load<K, V>): Promise<boolean>;
  /** Stores the value of a load that still may, and revokes the load, now or when it is stored. */
  store(load: Load<K, V>, value: V | undefined): void;
  /** Gives `result` once the present caller has waited for the load's completion. */
  afterCompletion?(
    load: Load<K, V>,
    result: Promise<V | undefined>,
    options: CallOptions<K, V>,
  ): Promise<V | undefined>;
  /** The key's live value. A sink with `acquire` needs none, since that finds what was written. */
  peek?(id: unknown): V | undefined;
  /** The key's entry if it is live, or expired but within its grace. If urgent, do not wait long for it. */
  findStale(id: unknown, isUrgent: boolean): Stale<V> | undefined | Promise<Stale<V> | undefined>;
  /** Puts off the entry's next refresh. */
  refreshFailed(id: unknown): void;
}

/** Where loads end. A load that is already over is ignored. */
export interface Outcomes<K, V> {
  succeed(load: Load<K, V>, value: V | undefined): void;
  fail(load: Load<K, V>, error: unknown): void;
  /** Its waiters are to get its result, but the cache and later callers are not. */
  disown(load: Load<K, V>): void;
}
