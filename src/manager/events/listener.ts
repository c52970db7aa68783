/** What happened to an entry. `'evicted'` is for size, or by the garbage collector. */
export type CacheEventType = 'created' | 'updated' | 'removed' | 'expired' | 'evicted';

/** One change to one entry. */
export interface CacheEvent<K, V> {
  /** What happened. */
  readonly type: CacheEventType;
  /** The entry's key. */
  readonly key: K;
  /** The new value, or for an entry that left, its last. */
  readonly value: V;
  /** The value before the change, if there was one and `oldValueRequired` is set. */
  readonly oldValue: V | undefined;
}

/** Where a handler's events are from. */
export interface CacheEventSource {
  /** The cache's name in its manager. */
  readonly cacheName: string;
}

/**
 * Gets the events of one operation and one type, and then their source. It may return a promise.
 * A cache always passes one source. It is a rest parameter so that you may call a handler without.
 */
export type CacheEventHandler<K, V> = (
  events: CacheEvent<K, V>[],
  ...source: CacheEventSource[]
) => unknown;

/** Which events are wanted, and how many may wait. */
export interface EventOptions<K, V> {
  /** Chooses the events to deliver. */
  filter?: ((event: CacheEvent<K, V>) => boolean) | undefined;
  /** Whether events carry `oldValue`. */
  oldValueRequired?: boolean | undefined;
  /** With this many events waiting, more are dropped and reported. Default: 10,000. */
  maxQueuedEvents?: number | undefined;
}

/** Hears of a cache's changes, each key's in order. */
export interface CacheListener<K, V> extends EventOptions<K, V> {
  /** A key that was absent has been written or loaded. */
  onCreated?: CacheEventHandler<K, V> | undefined;
  /** A key that was present has been written or reloaded. */
  onUpdated?: CacheEventHandler<K, V> | undefined;
  /** An entry has been deleted. `clear` sends no events. */
  onRemoved?: CacheEventHandler<K, V> | undefined;
  /** An entry has reached the end of its lifetime. */
  onExpired?: CacheEventHandler<K, V> | undefined;
  /** An entry has been dropped for size, or collected. */
  onEvicted?: CacheEventHandler<K, V> | undefined;
  /** Makes an operation wait for this listener, and reject if it fails. Default: `false`. */
  synchronous?: boolean | undefined;
}

/** The options of `events()`. */
export interface EventStreamOptions<K, V> extends EventOptions<K, V> {
  /** Ends the iteration. */
  signal?: AbortSignal | undefined;
}

export const HANDLERS = {
  created: 'onCreated',
  updated: 'onUpdated',
  removed: 'onRemoved',
  expired: 'onExpired',
  evicted: 'onEvicted',
} as const satisfies Record<CacheEventType, keyof CacheListener<never, never>>;
