import type { EntryOptions } from '../cache/call-options.js';
import type { Loader } from '../cache/options.js';

/** What follows from a load's value in a named cache. */
export interface Completion {
  /** The store has answered. It runs no listener, and never rejects. */
  stored?: Promise<unknown>;
  /** The synchronous listeners have had the event. */
  delivered?: Promise<unknown> | undefined;
  /** A caller waits for `delivered`, and gets its failure. */
  isAwaited?: boolean;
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
  resolve!: (value: V | undefined) => void;
  reject!: (error: unknown) => void;
  /** `promise`, with the old value standing in if it fails. */
  orStale: Promise<V | undefined> | undefined = undefined;
  ttl: number | undefined = undefined;
  tags: readonly string[] | undefined = undefined;
  /** The predicates of `deleteWhere` since it began. It may not store a value that one matches. */
  deletions: ((value: V, key: K) => boolean)[] | undefined = undefined;
  /** Callers still waiting. A refresh counts as one who never leaves. */
  waiters = 0;
  /** Its failure goes to `onError`, whoever else hears of it. */
  isRefresh = false;
  completion: Completion | undefined = undefined;
  /** It has its result, or has been given up. */
  isOver = false;
  call: Call<K, V> | undefined = undefined;

  constructor(key: K, id: unknown, loader: Loader<K, V> | undefined) {
    this.key = key;
    this.id = id;
    this.loader = loader;
    this.promise = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  /** Reloading a live entry keeps its `ttl` and tags, unless the caller has named others. */
  inherit({ ttl, tags }: EntryOptions): void {
    this.ttl ??= ttl;
    this.tags ??= tags;
  }

  /** The value is to carry every waiter's tags, so that each one's `deleteByTag` finds it. */
  addTags(tags: readonly string[] | undefined): void {
    if (tags === undefined) return;
    this.tags = this.tags === undefined ? tags : [...new Set([...this.tags, ...tags])];
  }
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

  end(): void {
    this.cancelTimer?.();
    this.onEnd?.();
  }

  abort(reason: unknown): void {
    this.controller ??= new AbortController();
    this.controller.abort(reason);
  }
}
