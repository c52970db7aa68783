import { isReference, isSame, isThenable } from '../support/checks.js';
import { snapshotOf } from '../support/snapshot.js';
import { type AnyCache, identityIn } from './any-cache.js';
import type { Run, RunContext } from './run.js';
import { tagsFrom } from './tags.js';
import type { Callable } from './wrapping.js';

export type KeyMaker = (self: unknown, args: unknown[], cache: AnyCache) => unknown;

/** A function or method, and how its results are filed. */
export interface CachedFunction {
  readonly fn: Callable;
  readonly makeKey: KeyMaker;
  /** Is given a result and then the arguments. */
  readonly tags: Callable | undefined;
}

/** One call of a cached function or method. */
export class Invocation {
  readonly cache: AnyCache;
  readonly self: unknown;
  readonly args: unknown[];
  /** It is taken first, because the function may change its arguments. */
  readonly key: unknown;
  /** Gives the result's tags to the context. */
  readonly run: Run;
  private readonly cached: CachedFunction;

  constructor(
    cache: AnyCache,
    cached: CachedFunction,
    self: unknown,
    args: unknown[],
    key = cached.makeKey(self, args, cache),
  ) {
    const { fn, tags } = cached;
    this.cache = cache;
    this.self = self;
    this.args = args;
    this.key = key;
    this.run = tags ? (_key, context) => this.runAndTag(tags, context) : () => fn.apply(self, args);
    this.cached = cached;
  }

  /** Returns what gives this call again later: with a snapshot, if its arguments have changed. */
  keep(): () => Invocation {
    const { cache, cached, self, args } = this;
    if (!args.some(isReference)) return () => this;
    const id = identityIn(cache, this.key);
    const snapshot = snapshotOf(args);
    const isIntact = (list: unknown[]): boolean => {
      try {
        return isSame(identityIn(cache, cached.makeKey(self, list, cache)), id);
      } catch {
        return false;
      }
    };
    return () => {
      // If neither has the same key, that depends on more than the arguments, such as the time.
      if (isIntact(args) || !isIntact(snapshot)) return this;
      return new Invocation(cache, cached, self, snapshot);
    };
  }

  /** By the time that there is a result, the caller may have reused an argument for another key. */
  private runAndTag(tags: Callable, context: RunContext): unknown {
    const { cached, self, args } = this;
    const asItWas = this.keep();
    const tag = (value: unknown): unknown => {
      if (value !== undefined) {
        context.setOptions({ tags: tagsFrom(tags, self, [value, ...asItWas().args]) });
      }
      return value;
    };
    const result = cached.fn.apply(self, args);
    return isThenable(result) ? Promise.resolve(result).then(tag) : tag(result);
  }
}
