import { holdsAwaitedValues, noteAwaitedValue } from '../cache/awaited-values.js';
import type { Cache } from '../cache/cache.js';
import { checkBoolean, isSame, isThenable } from '../support/checks.js';
import { type AnyCache, identityIn, isNamedCache, keepKey, refreshes } from './any-cache.js';
import { DetachedContext, type Run } from './run.js';
import { type Callable, checkNotGenerator, isDeclaredAsync, toPromise } from './wrapping.js';

type CoreCache = Cache<unknown, unknown>;

/**
 * Serves one function's calls from a cache, as values or as promises according to what the function
 * returns. Unless it is declared `async`, only a call can tell.
 */
export class ReadThrough {
  /** `undefined` until that is known. */
  returnsPromises: boolean | undefined;
  private readonly tagsResults: boolean;
  /** The tags that every entry gets, whatever the result. */
  private readonly options: { tags: string[] } | undefined;

  constructor(fn: Callable, isAsync: boolean | undefined, tagsResults: boolean, ownTag?: string) {
    if (isAsync !== undefined) checkBoolean(isAsync, 'async');
    checkNotGenerator(fn);
    this.returnsPromises = isDeclaredAsync(fn) || isAsync;
    this.tagsResults = tagsResults;
    this.options = ownTag === undefined ? undefined : { tags: [ownTag] };
  }

  /** Gives the cached result, or that of a run under way, or else calls `run`. */
  call(cache: AnyCache, key: unknown, run: Run): unknown {
    if (!isNamedCache(cache)) return this.callInCore(cache, key, run);
    const loader: Run = (id, context) => toPromise(run(id, context));
    return cache.getOrLoad(key, loader, this.options);
  }

  callInCore(cache: CoreCache, key: unknown, run: Run): unknown {
    if (this.returnsPromises) return this.load(cache, key, run);
    if (this.returnsPromises === undefined && (holdsAwaitedValues(cache) || !cache.has(key))) {
      const id = identityIn(cache, key);
      const context = new DetachedContext();
      return this.learn(cache, key, id, run(key, context), context);
    }
    const cached = this.readAndRefresh(cache, key, run);
    if (cached !== undefined) return cached;
    return this.tagsResults
      ? this.readOrRunAndTag(cache, key, run)
      : this.readOrRun(cache, key, run);
  }

  /** The cache identifies the key before the run, which may change its arguments. */
  private readOrRun(cache: CoreCache, key: unknown, run: Run): unknown {
    let promised: unknown;
    const compute = (): unknown => {
      const id = identityIn(cache, key);
      const context = new DetachedContext();
      const result = run(key, context);
      if (!isThenable(result)) return result;
      promised = this.learn(cache, key, id, result, context);
      return undefined;
    };
    const value = cache.getOrInsertComputed(key, compute, this.options);
    return promised ?? value;
  }

  /** `getOrInsertComputed` wants the tags before there is a result to take them from. */
  private readOrRunAndTag(cache: CoreCache, key: unknown, run: Run): unknown {
    const cached = cache.get(key);
    if (cached !== undefined) return cached;
    const id = identityIn(cache, key);
    const keyAsItWas = keepKey(cache, key);
    const context = new DetachedContext();
    const result = run(key, context);
    if (isThenable(result)) return this.learn(cache, key, id, result, context);
    const kept = keyAsItWas();
    if (result !== undefined && isSame(id, identityIn(cache, kept))) {
      cache.set(kept, result, this.writeOptions(context));
    }
    return result;
  }

  /**
   * Hands the result to the cache as a miss would have, so that it is counted as one. `id` is the
   * key's identity before the run.
   */
  private learn(
    cache: CoreCache,
    key: unknown,
    id: unknown,
    result: unknown,
    run: DetachedContext,
  ) {
    this.returnsPromises ||= isThenable(result);
    // The run changed its arguments, so the key is now that of another call.
    if (!isSame(id, identityIn(cache, key))) return result;
    if (!isThenable(result)) return cache.getOrInsert(key, result, this.writeOptions(run));
    const promise = Promise.resolve(result);
    // On a hit, or beside a load under way, nobody waits for it.
    promise.catch(() => {});
    return this.load(cache, key, (_key, load) =>
      promise.finally(() => load.setOptions(run.options)),
    );
  }

  private writeOptions({ options }: DetachedContext): { tags: string[] } | undefined {
    return options.tags ? { tags: [...(this.options?.tags ?? []), ...options.tags] } : this.options;
  }

  private load(cache: CoreCache, key: unknown, run: Run): Promise<unknown> {
    noteAwaitedValue(cache);
    return cache.getOrLoad(key, run, this.options);
  }

  /** A hit may start a refresh, and only `getOrLoad` can say what to refresh with. */
  private readAndRefresh(cache: CoreCache, key: unknown, run: Run): unknown {
    const cached = refreshes(cache) ? cache.peek(key) : undefined;
    if (cached === undefined) return undefined;
    // The caller has its value, and a refresh reports its own failure.
    cache.getOrLoad(key, run, this.options).catch(() => {});
    return cached;
  }
}
