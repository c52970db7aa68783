import type { Duration } from '../time/duration.js';

/** An entry as it was at one moment. Times are in milliseconds. */
export interface CacheEntry<K, V> {
  /** The key that the entry was created with. */
  readonly key: K;
  /** The value. */
  readonly value: V;
  /** What the weigher gave, or 1. */
  readonly weight: number;
  /** The time since the last write. */
  readonly age: number;
  /** The time until it expires, or `Infinity`. */
  readonly expiresAfter: number;
  /** The time until a read would refresh it: 0 if one would now, `Infinity` if none ever will. */
  readonly refreshableAfter: number;
  /** Its tags, if any. */
  readonly tags: readonly string[];
}

/** The bound and the order of eviction. */
export interface EvictionView<K, V> {
  /** The bound in entries or weight, `Infinity` if there is none. Lowering it evicts at once. */
  maximum: number;
  /** The total weight held, values kept by `staleIfError` included. Without a weigher each is 1. */
  readonly weightedSize: number;
  /** Entries from the likeliest to be kept. It takes time in proportion to the whole cache. */
  hottest(limit?: number): CacheEntry<K, V>[];
  /** Entries from the likeliest to be evicted. It takes time in proportion to the whole cache. */
  coldest(limit?: number): CacheEntry<K, V>[];
}

/** The lifetimes. Changing one applies to the entries already cached, but revives none. */
export interface ExpirationView<K, V> {
  /** `expireAfterWrite` in milliseconds, or `Infinity`. */
  get afterWrite(): number;
  set afterWrite(lifetime: Duration);
  /** `expireAfterAccess` in milliseconds, or `Infinity`. When first set, it runs from then. */
  get afterAccess(): number;
  set afterAccess(lifetime: Duration);
  /** `expireAfterCreate` in milliseconds, or `Infinity`. When first set, it runs from last writes. */
  get afterCreate(): number;
  set afterCreate(lifetime: Duration);
  /** Milliseconds until the entry expires, or `undefined` if it is absent. */
  getExpiresAfter(key: K): number | undefined;
  /**
   * Gives the entry this lifetime from now, in place of its `ttl`, and returns whether it was
   * present. `afterAccess` and `afterCreate` still apply.
   */
  setExpiresAfter(key: K, lifetime: Duration): boolean;
  /** Entries from the soonest to expire. It sorts the whole cache. */
  oldest(limit?: number): CacheEntry<K, V>[];
  /** Entries from the last to expire. It sorts the whole cache. */
  youngest(limit?: number): CacheEntry<K, V>[];
}

/** Refresh-ahead. */
export interface RefreshView<K, V> {
  /** `refreshAfterWrite` in milliseconds, or `Infinity`. */
  get afterWrite(): number;
  set afterWrite(age: Duration);
  /** Milliseconds since the entry's last write, or `undefined` if it is absent. */
  ageOf(key: K): number | undefined;
  /** The refreshes under way that may still store, each with the promise of its value. */
  inFlight(): Map<K, Promise<V | undefined>>;
}

/** Live views of a cache's rules. */
export interface CachePolicy<K, V> {
  /** The bound and the order of eviction. */
  readonly eviction: EvictionView<K, V>;
  /** The lifetimes. */
  readonly expiration: ExpirationView<K, V>;
  /** Refresh-ahead. */
  readonly refresh: RefreshView<K, V>;
}
