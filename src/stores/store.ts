// What a named cache asks of the tier behind its memory. A store keeps records and says when
// they change; what is fresh, what to load and whom to tell is the cache's business.

/** A key's identity: the key itself, or what `keyOf` made of it. `1` and `'1'` differ. */
export type StoreId = string | number | bigint | boolean | null | undefined;

/** When an entry ends, in milliseconds since 1970. `Infinity` is never. */
export interface Deadlines {
  /** The earliest of all the entry's deadlines. It is fresh before this. */
  readonly expiresAt: number;
  /** The deadline that its `ttl` or expiry policy gave it, which may be later. */
  readonly writeExpiresAt: number;
  /** From this time the store treats it as absent. Past `expiresAt` only for `staleIfError`. */
  readonly keepUntil: number;
}

/** An entry as a cache hands it to a store. */
export interface StoreEntry extends Deadlines {
  /** The original key, which is the id unless the cache has a `keyOf`. */
  readonly key: unknown;
  /** Anything that the store's codec takes. */
  readonly value: unknown;
  /** The names by which `deleteByTag` finds it. */
  readonly tags: readonly string[];
  /**
   * How many of the last `tags` its loader named. A refresh replaces those, and keeps the rest. If a
   * store does not give this back, a refresh keeps them all.
   */
  readonly loaderTagCount?: number | undefined;
  /** The time of the last write, from which its age runs. */
  readonly writtenAt: number;
  /** The time of the first write. */
  readonly createdAt: number;
  /** The `ttl` of the last write in milliseconds, if it had one. */
  readonly ttl: number | undefined;
}

/** An entry as a store hands it back. The value is a new copy each time. */
export interface StoreRecord extends StoreEntry {
  /** What it is stored under. */
  readonly id: StoreId;
  /** Names the write that made it. No two writes have the same version. */
  readonly version: string;
}

/** A write or a deletion. Once applied, it revokes any lease on its id. */
export interface StoreChange {
  /** What to change. */
  readonly id: StoreId;
  /** What to store, or `undefined` to delete. */
  readonly entry: StoreEntry | undefined;
  /** Applies only if the record has this version or, for `null`, only if there is none. */
  readonly ifVersion?: string | null | undefined;
  /** Applies only if this lease is still held. Whatever the outcome, the lease is then over. */
  readonly lease?: Lease | undefined;
  /** Asks for the record that is replaced or deleted. */
  readonly returnPrevious?: boolean | undefined;
}

/** What became of one change. */
export type CommitResult =
  | {
      readonly status: 'applied';
      /** The version of the new record. It means nothing after a deletion. */
      readonly version: string;
      /** The `expiresAt` of the record that was there, or `undefined` if there was none. */
      readonly previousExpiresAt: number | undefined;
      /** That record, if `returnPrevious` asked for it. */
      readonly previous: StoreRecord | undefined;
    }
  /** `ifVersion` or `lease` did not hold, and nothing changed. */
  | { readonly status: 'conflict'; readonly current: StoreRecord | undefined }
  /** After a `StoreUnavailableError` the change may have been made; after any other it was not. */
  | { readonly status: 'failed'; readonly error: Error };

/** New deadlines for one version of a record, which keeps that version. */
export interface StoreTouch extends Deadlines {
  /** Which record. */
  readonly id: StoreId;
  /** Nothing happens if the record has another version. */
  readonly version: string;
  /** Nothing happens if `expiresAt` would come closer, as when another node read it later. */
  readonly onlyLater?: boolean | undefined;
}

/** The right to store a loaded value. The store keeps it alive until it is used or released. */
export interface Lease {
  /** Gives it up without a write. Never rejects, and does nothing once the lease is over. */
  release(): Promise<void>;
  /**
   * Whether all that has been passed to `onInvalidate` and `onInvalidateTag` so far, a call under
   * way included, was done before the lease was granted. Without this, a notice that comes late
   * stops a load from storing.
   */
  isNewerThanNotices?(): boolean;
}

/** How a lease is asked for. A store may ignore these. */
export interface LeaseOptions {
  /**
   * The caller has waited long enough. If the lease is held, it is granted to the caller as well:
   * the first to commit stores, and whatever revokes it revokes it for both.
   */
  readonly share?: boolean | undefined;
}

/** What the caller needs of many records. A store may ignore these. */
export interface ListOptions {
  /** With `false`, each record's `value` may be left `undefined`, and should not be fetched. */
  readonly values?: boolean | undefined;
}

/** The answer to a request for a lease. */
export type LeaseResult =
  | { readonly status: 'granted'; readonly lease: Lease }
  /** Someone else is loading. Ask again on `onInvalidate`, or after a short while. */
  | {
      readonly status: 'held';
      /** Names the lease, so that a caller who asks again can tell that it has changed hands. */
      readonly holder?: string | undefined;
      /** The milliseconds for which it lasts if its holder has died. */
      readonly expiresIn?: number | undefined;
    }
  /** The store has a record that the caller had not seen, so there may be no need to load. */
  | { readonly status: 'changed'; readonly current: StoreRecord };

/** The cache, as its store sees it. None of these may throw. */
export interface StoreOwner {
  /** The time in milliseconds since 1970, with which deadlines are compared. */
  now(): number;
  /**
   * Copies of these ids, or of everything if `undefined`, may be out of date. So may the result of
   * any call on them that is under way. Not called for what this connection was seen to change.
   */
  onInvalidate(ids: readonly StoreId[] | undefined): void;
  /** The same, for copies that have this tag, and for the result of every call under way. */
  onInvalidateTag(tag: string): void;
  /** Whether anyone listens to `onRemoval`, which costs a store work. Asked often. */
  wantsRemovals(): boolean;
  /**
   * The store itself removed records: at `keepUntil`, or for room. One connection is told. If this
   * returns a promise, which does not reject, a sweep should wait for it.
   */
  onRemoval(records: readonly StoreRecord[], cause: 'expired' | 'size'): void;
  /** A failure that no call rejects with, such as a damaged record. */
  onError(error: Error): void;
}

/** One cache's part of a store. Calls on one id that overlap may take effect in any order. */
export interface StoreConnection {
  /**
   * Whether `onInvalidate` is up to date, to within the store's stated delay. Cheap. Ask before
   * looking in memory, since it may call `onInvalidate` itself.
   */
  isCoherent(): boolean;
  /** `false` while the store is known to be down, when calls fail at once. */
  isAvailable(): boolean;
  /** The record of each id, in order. One that cannot be read is `undefined`, as if absent. */
  read(ids: readonly StoreId[]): Promise<(StoreRecord | undefined)[]>;
  /** Throws what `commit` would fail with because of the entry itself, and stores nothing. */
  check(id: StoreId, entry: StoreEntry): void;
  /** Makes each change atomically, apart from the others. Never rejects: see each result. */
  commit(changes: readonly StoreChange[]): Promise<CommitResult[]>;
  /** Moves deadlines. Other connections are told only if `expiresAt` comes closer. */
  touch(touches: readonly StoreTouch[]): Promise<void>;
  /**
   * Asks to be the one who loads `id`, having seen that version of it or (`null`) none.
   * A change to the id, `clear`, or `deleteByTag` with one of `tags` revokes the lease. So does
   * one with a tag that only the committed entry has; for such an entry, any `deleteByTag` may.
   */
  lease(
    id: StoreId,
    seen: string | null,
    tags: readonly string[],
    options?: LeaseOptions,
  ): Promise<LeaseResult>;
  /**
   * Deletes the records that have a tag, and passes them to `onDeleted` in batches. If that returns
   * a promise, which does not reject, the next batch should wait for it.
   */
  deleteByTag(
    tag: string,
    onDeleted: (records: readonly StoreRecord[]) => void,
    options?: ListOptions,
  ): Promise<void>;
  /**
   * Expires a record, and says whether it was fresh. It gets a new version, an `expiresAt` and a
   * `writeExpiresAt` of 0, which is past by every node's clock, and a `keepUntil` no later than
   * `grace` from now. Leases are revoked and other connections told as by a deletion, even if there
   * is no record. Without this method the cache deletes the record.
   */
  expire?(id: StoreId, grace: number): Promise<boolean>;
  /** Is to `expire` as `deleteByTag` is to a deletion. Gives the number that were fresh. */
  expireByTag?(tag: string, grace: number): Promise<number>;
  /** Deletes this cache's records, and no other's. */
  clear(): Promise<void>;
  /** Removes the records that are past `keepUntil` now, rather than when it next would. */
  sweep(): Promise<void>;
  /** Every record, or every one with a tag, that is there throughout: once, and in no set order. */
  scan(tag?: string, options?: ListOptions): AsyncIterable<readonly StoreRecord[]>;
  /** Says which ids are in use in memory, hottest first, if the store keeps an order of use. */
  markHot?(ids: readonly StoreId[]): Promise<void>;
  /**
   * The records that memory should start with, hottest first, and at most `limit`. They may be
   * handed to `take` instead, in batches, until it returns `false`.
   */
  preload?(limit: number, take?: (batch: StoreRecord[]) => boolean): Promise<StoreRecord[]>;
  /** Waits for commits under way, gives up leases, and frees what the store itself opened. */
  close(): Promise<void>;
}

/** A tier behind the memory of named caches. One store can serve many caches. */
export interface Store {
  /** Whether a lease makes other nodes wait. */
  readonly isShared: boolean;
  /** Whether records outlast the cache that wrote them. */
  readonly isPersistent: boolean;
  /** Connects the cache of this name. Returns at once; a failure to connect fails later calls. */
  open(name: string, owner: StoreOwner): StoreConnection;
}
