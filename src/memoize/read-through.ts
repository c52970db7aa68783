import type { Cache } from '../cache/cache.js';
import { checkBoolean, isThenable } from '../support/checks.js';
import type { AnyCache } from './caches.js';
import { type Callable, checkNotGenerator, isDeclaredAsync } from './wrapping.js';

/** Caches that hold what promises resolved to, whose hits may be owed a promise again. */
const holdingAwaited = /* @__PURE__ */ new WeakSet<AnyCache>();

export function noteAwaitedValue(cache: AnyCache): void {
  holdingAwaited.add(cache);
}

/**
 * Serves one function's calls from a cache, as values or as promises according to what the function
 * returns. Unless it is declared `async`, only a call can tell.
 */
export class ReadThrough {
  private returnsPromises: boolean | undefined;

  constructor(fn: Callable, isAsync: boolean | undefined) {
    if (isAsync !== undefined) checkBoolean(isAsync, 'async');
    checkNotGenerator(fn);
    this.returnsPromises = isDeclaredAsync(fn) || isAsync;
  }

  call(cache: Cache<unknown, unknown>, key: unknown, run: () => unknown): unknown {
    if (this.returnsPromises) return load(cache, key, run);
    if (this.returnsPromises === undefined && (holdingAwaited.has(cache) || !cache.has(key))) {
      return this.learn(cache, key, run());
    }
    const cached = readNow(cache, key, run);
    if (cached !== undefined) return cached;
    const result = run();
    if (isThenable(result)) return this.learn(cache, key, result);
    if (result !== undefined) cache.set(key, result);
    return result;
  }

  /** Hands the result to the cache as a miss would have, so that it is counted as one. */
  private learn(cache: Cache<unknown, unknown>, key: unknown, result: unknown): unknown {
    this.returnsPromises ||= isThenable(result);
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
function readNow(cache: Cache<unknown, unknown>, key: unknown, run: () => unknown): unknown {
  const isRefreshing = cache.policy.refresh.afterWrite !== Infinity;
  const cached = isRefreshing ? cache.peek(key) : undefined;
  if (cached === undefined) return cache.get(key);
  // The caller has its value, and a refresh reports its own failure.
  cache.getOrLoad(key, run).catch(() => {});
  return cached;
}
