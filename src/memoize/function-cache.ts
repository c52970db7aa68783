import { readWriteOptions } from '../cache/call-options.js';
import type { WriteOptions } from '../cache/options.js';
import { isThenable } from '../support/checks.js';
import type { Duration } from '../time/duration.js';
import { type AnyCache, isNamedCache } from './any-cache.js';

type Answer<T, IsAsync extends boolean> = IsAsync extends true ? Promise<T> : T;

/**
 * One function's results in a cache that it shares, by argument list or by the result of `key`.
 * Over a named cache every method returns a promise, and acts on all nodes.
 */
export interface FunctionCache<K, V, IsAsync extends boolean = boolean> {
  /** The cached result, or `undefined`. It never loads, and is no use of the entry. */
  get(key: K): Answer<V | undefined, IsAsync>;
  /** Whether a result is cached. */
  has(key: K): Answer<boolean, IsAsync>;
  /** Stores a result, with the tags given here and not those of `tags`. `undefined` deletes. */
  set(key: K, value: V | undefined, options?: WriteOptions | Duration): Answer<void, IsAsync>;
  /** Deletes one result, and says whether it was cached. */
  delete(key: K): Answer<boolean, IsAsync>;
  /** Expires one result, which stays as the fallback of `staleIfError` and `softTimeout`. */
  expire(key: K): Answer<boolean, IsAsync>;
  /** Deletes this function's results, and nothing else in the cache. */
  clear(): Answer<void, IsAsync>;
  /** The cache's own `deleteByTag`. A tag spans functions, so others' entries with it go too. */
  deleteByTag(tag: string): Answer<number, IsAsync>;
  /** The cache's own `expireByTag`. A tag spans functions, so others' entries with it expire too. */
  expireByTag(tag: string): Answer<number, IsAsync>;
}

/** `ownTag` is the tag that all of the function's entries have. */
export function functionCache<K, V>(
  cache: AnyCache,
  keyFor: (key: K) => string,
  ownTag: string,
): FunctionCache<K, V> {
  const view: FunctionCache<K, V> = {
    // The cache's `get` might give the key to a loader that was written for other keys.
    get: (key) => after(cache.getEntry(keyFor(key)), (entry) => entry?.value),
    has: (key) => cache.has(keyFor(key)),
    set(key, value, options) {
      const { ttl, tags = [] } = readWriteOptions(options);
      return after<unknown, void>(
        cache.set(keyFor(key), value, { ttl, tags: [ownTag, ...tags] }),
        ignore,
      );
    },
    delete: (key) => cache.delete(keyFor(key)),
    expire: (key) => cache.expire(keyFor(key)),
    clear: () => after(cache.deleteByTag(ownTag), ignore),
    deleteByTag: (tag) => cache.deleteByTag(tag),
    expireByTag: (tag) => cache.expireByTag(tag),
  };
  if (!isNamedCache(cache)) return view;
  // A named cache never throws, but rejects.
  const methods = Object.entries(view).map(([name, method]) => [
    name,
    async (...args: unknown[]) => method(...args),
  ]);
  return Object.fromEntries(methods);
}

function after<T, R>(answer: T | Promise<T>, next: (value: T) => R): R | Promise<R> {
  return isThenable(answer) ? (answer as Promise<T>).then(next) : next(answer);
}

function ignore(): void {}
