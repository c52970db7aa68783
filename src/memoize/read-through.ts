import type { Cache } from '../cache/cache.js';
import { checkBoolean, isSame, isThenable } from '../support/checks.js';
import { unproxied } from '../support/proxies.js';
import { type AnyCache, identityIn } from './any-cache.js';
import { type Callable, checkNotGenerator, isDeclaredAsync } from './wrapping.js';

/** Caches that hold what promises resolved to, whose hits may be owed a promise again. */
const holdingAwaited = /* @__PURE__ */ new WeakSet<AnyCache>();

export function noteAwaitedValue(cache: AnyCache): void {
  holdingAwaited.add(unproxied(cache));
}

/**
 * Serves one function's calls from a cache, as values or as promises according to what the function
 * returns. Unless it is declared `async`, only a call can tell.
 */
export class ReadThrough {
  /** `undefined` until that is known. */
  returnsPromises: boolean | undefined;

  constructor(fn: Callable, isAsync: boolean | undefined) {
    if (isAsync !== undefined) checkBoolean(isAsync, 'async');
    checkNotGenerator(fn);
    this.returnsPromises = isDeclaredAsync(fn) || isAsync;
  }

  call(cache: Cache<unknown, unknown>, key: unknown, run: () => unknown): unknown {
    if (this.returnsPromises) return load(cache, key, run);
    if (
      this.returnsPromises === undefined &&
      (holdingAwaited.has(unproxied(cache)) || !cache.has(key))
    ) {
      const id = identityIn(cache, key);
      return this.learn(cache, key, id, run());
    }
    const cached = readAndRefresh(cache, key, run);
    return cached === undefined ? this.readOrRun(cache, key, run) : cached;
  }

  /** The cache identifies the key before the run, which may change its arguments. */
  private readOrRun(cache: Cache<unknown, unknown>, key: unknown, run: () => unknown): unknown {
    let promised: unknown;
    const value = cache.getOrInsertComputed(key, () => {
      const id = identityIn(cache, key);
      const result = run();
      if (!isThenable(result)) return result;
      promised = this.learn(cache, key, id, result);
      return undefined;
    });
    return promised ?? value;
  }

  /**
   * Hands the result to the cache as a miss would have, so that it is counted as one. `id` is the
   * key's identity before the run.
   */
  private learn(cache: Cache<unknown, unknown>, key: unknown, id: unknown, result: unknown) {
    this.returnsPromises ||= isThenable(result);
    // The run changed its arguments, so the key is now that of another call.
    if (!isSame(id, identityIn(cache, key))) return result;
    if (!isThenable(result)) return cache.getOrInsert(key, result);
    const promise = Promise.resolve(result);
    // On a hit, or beside a load under way, nobody waits for it.
    promise.catch(() => {});
    return load(cache, key, () => promise);
  }
}

function load(cache: Cache<unknown, unknown>, key: unknown, run: () => unknown): Promise<unknown> {
  noteAwaitedValue(cache);
  return cache.getOrLoad(key, run);
}

/** A hit may start a refresh, and only `getOrLoad` can say what to refresh with. */
function readAndRefresh(cache: Cache<unknown, unknown>, key: unknown, run: () => unknown): unknown {
  const isRefreshing = cache.policy.refresh.afterWrite !== Infinity;
  const cached = isRefreshing ? cache.peek(key) : undefined;
  if (cached === undefined) return undefined;
  // The caller has its value, and a refresh reports its own failure.
  cache.getOrLoad(key, run).catch(() => {});
  return cached;
}
