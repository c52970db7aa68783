import { type EntryOptions, readResultOptions } from '../cache/call-options.js';
import type { Loader, ResultOptions } from '../cache/options.js';

/** An old value that may stand in for a load. */
export interface Stale<V> {
  readonly value: V;
  readonly age: number;
}

/** What follows from a load's value in a named cache. */
export interface Completion {
  /** The store has answered. It runs no listener, and never rejects. */
  stored?: Promise<unknown>;
  /** The synchronous listeners have had the event. */
  delivered?: Promise<unknown> | undefined;
  /** A caller waits for `delivered`, and gets its failure. */
  isAwaited?: boolean;
  /** The age of the value, if it came from another node's load. */
  adoptedAge?: number;
  /** Lets the processor that holds the key's lock store the value itself. */
  handOff?: (() => void) | undefined;
}

/** One key's load, shared by everyone who wants that key meanwhile. */
export class Load<K, V> {
  /** It gives way to `spare` if the caller changes it. */
  key: K;
  spare: K | undefined = undefined;
  /** The cache's own loader is running, and may read the key at any moment. */
  readsKey = false;
  readonly id: unknown;
  /** Absent if the cache's `bulkLoader` is to serve. */
  readonly loader: Loader<K, V> | undefined;
  oldValue: V | undefined = undefined;
  readonly promise: Promise<V | undefined>;
  fulfil!: (value: V | undefined) => void;
  private reject!: (error: unknown) => void;
  /** The callers', until `settleOptions` adds what the loader has decided. */
  ttl: number | undefined = undefined;
  tags: readonly string[] | undefined = undefined;
  /** What the loader has decided. */
  decided: (EntryOptions & Pick<ResultOptions, 'skip'>) | undefined = undefined;
  /** The tags of the entry that it is to replace, be that live or expired. */
  oldTags: readonly string[] | undefined = undefined;
  /** The tags that the loader of that entry named. They stay unless this one names others. */
  private lastLoadersTags: readonly string[] | undefined = undefined;
  /** It has a tag that it began without, whose deletion would not have revoked it. */
  hasLateTags = false;
  /** The number of the last deletion of a tag that came before it. */
  tagDeletionsBefore = 0;
  /** The predicates of `deleteWhere` since it began. It may not store a value that one matches. */
  deletions: ((value: V, key: K) => boolean)[] | undefined = undefined;
  /** Callers still waiting. A refresh counts as one who never leaves. */
  waiters = 0;
  isRefresh = false;
  hasFailed = false;
  /** Its failure has gone to `onError`, or will. */
  isReported = false;
  /** What stands in for it once it has failed. */
  fallback: Promise<Stale<V> | undefined> | undefined = undefined;
  completion: Completion | undefined = undefined;
  /** It has its result, or has been given up. */
  isOver = false;
  call: Call<K, V> | undefined = undefined;

  constructor(key: K, id: unknown, loader: Loader<K, V> | undefined) {
    this.key = key;
    this.id = id;
    this.loader = loader;
    this.promise = new Promise((resolve, reject) => {
      this.fulfil = resolve;
      this.reject = reject;
    });
  }

  fail(error: unknown): void {
    this.isOver = true;
    this.hasFailed = true;
    this.reject(error);
  }

  /**
   * Reloading a live entry keeps the `ttl` and tags that callers gave it, unless this one has others.
   * The loader's tags outlast expiry, since a loader that hands back `oldValue` may name none.
   */
  inherit(entry: EntryOptions, isLive: boolean): void {
    const { ttl, tags, loadersTags } = givenOptionsOf(entry);
    this.lastLoadersTags = loadersTags;
    if (!isLive) return;
    this.ttl ??= ttl;
    this.tags ??= tags;
  }

  /** The value is to carry every waiter's tags, so that each one's `deleteByTag` finds it. */
  addTags(tags: readonly string[] | undefined): void {
    const known = this.tags?.length ?? 0;
    this.tags = union(this.tags, tags);
    if (this.tags && this.tags.length > known) this.hasLateTags = true;
  }

  setOptions(options: ResultOptions): void {
    const { decided } = this;
    const { ttl = decided?.ttl, tags, skip = decided?.skip } = readResultOptions(options);
    this.decided = { ttl, tags: union(decided?.tags, tags), skip };
  }

  /** Call with the result in hand. Then `ttl` and `tags` are what to store it with. */
  settleOptions(): void {
    const { ttl, tags, decided } = this;
    const loadersTags = decided?.tags ?? this.lastLoadersTags;
    if (!decided && !loadersTags) return;
    this.ttl = decided?.ttl ?? ttl;
    this.addTags(loadersTags);
    this.tags = [...(this.tags ?? [])];
    given.set(this.tags, { ttl, tags, loadersTags });
  }
}

interface GivenOptions extends EntryOptions {
  readonly loadersTags?: readonly string[] | undefined;
}

/** Who gave what to each entry whose loader has set options, by its own array of tags. */
const given = /* @__PURE__ */ new WeakMap<readonly string[], GivenOptions>();

/** A loader decides for one result, so a refresh must not take that for the callers' choice. */
export function givenOptionsOf(entry: EntryOptions): GivenOptions {
  return (entry.tags && given.get(entry.tags)) ?? entry;
}

/** For an entry that comes from elsewhere, and is to be written with this array of tags. */
export function noteGivenOptions(tags: readonly string[], options: GivenOptions): void {
  given.set(tags, options);
}

function union(left: readonly string[] | undefined, right: readonly string[] | undefined) {
  return left && right ? [...new Set([...left, ...right])] : (left ?? right);
}

/** One call of a loader, which serves one load, or of a bulk loader, which serves several. */
export class Call<K, V> {
  readonly loads: readonly Load<K, V>[];
  startedAt = 0;
  deadline = Infinity;
  /** The loader is on the stack, so whoever asks for its keys now is the loader itself. */
  isOnStack = false;
  cancelTimer: (() => void) | undefined = undefined;
  /** Lets a queued call go ahead. */
  onTurn: (() => void) | undefined = undefined;
  hasStarted = false;
  /** Set by `track`. It rejects only for other requests, if the one that made the call is gone. */
  ended: Promise<void> | undefined = undefined;
  private onEnd: (() => void) | undefined = undefined;
  private controller: AbortController | undefined = undefined;

  constructor(loads: readonly Load<K, V>[]) {
    this.loads = loads;
    for (const load of loads) load.call = this;
  }

  /** Made on demand, because it costs more than the rest of a load. */
  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    return this.controller.signal;
  }

  get isWanted(): boolean {
    return this.loads.some((load) => !load.isOver);
  }

  /** Call from the request that the loader is to run in. */
  track(): void {
    this.ended = new Promise((resolve) => {
      this.onEnd = resolve;
    });
  }

  markEnded(): void {
    this.cancelTimer?.();
    this.onEnd?.();
  }

  abort(reason: unknown): void {
    this.controller ??= new AbortController();
    this.controller.abort(reason);
  }
}
