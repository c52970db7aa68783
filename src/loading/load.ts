import type { Loader } from '../cache/options.js';
import type { Call } from './call.js';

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
  /** Set if the load is a refresh: the promise of its end, sequel included. */
  refreshed: Promise<V | undefined> | undefined = undefined;
  /** What follows from storing the value, such as a managed cache's listeners. */
  sequel: Promise<unknown> | undefined = undefined;
  isSequelAwaited = false;
  /** The first part of the sequel, if storing takes time. It runs no listener, and never rejects. */
  stored: Promise<unknown> | undefined = undefined;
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
  inherit(ttl: number | undefined, tags: readonly string[] | undefined): void {
    this.ttl ??= ttl;
    this.tags ??= tags;
  }

  /** The value is to carry every waiter's tags, so that each one's `deleteByTag` finds it. */
  addTags(tags: readonly string[] | undefined): void {
    if (tags === undefined) return;
    this.tags = this.tags === undefined ? tags : [...new Set([...this.tags, ...tags])];
  }
}
