import { isReference, isSame } from '../support/checks.js';
import { snapshotOf } from '../support/snapshot.js';
import { type AnyCache, hasKeyOf, identityIn } from './any-cache.js';
import type { Callable } from './wrapping.js';

export type KeyMaker = (self: unknown, args: unknown[], cache: AnyCache) => unknown;

/** One call of a cached function or method. */
export class Invocation {
  readonly cache: AnyCache;
  readonly args: unknown[];
  /** It is taken first, because the function may change its arguments. */
  readonly key: unknown;
  readonly run: () => unknown;
  private readonly fn: Callable;
  private readonly self: unknown;
  private readonly makeKey: KeyMaker;

  constructor(cache: AnyCache, fn: Callable, self: unknown, args: unknown[], makeKey: KeyMaker) {
    this.cache = cache;
    this.args = args;
    this.key = makeKey(self, args, cache);
    this.run = () => fn.apply(self, args);
    this.fn = fn;
    this.self = self;
    this.makeKey = makeKey;
  }

  /** Returns what gives this call again later: with a snapshot, if its arguments have changed. */
  keep(): () => Invocation {
    const { cache, fn, self, args, makeKey } = this;
    if (!args.some(isReference)) return () => this;
    const id = identityIn(cache, this.key);
    const snapshot = snapshotOf(args);
    const isIntact = (list: unknown[]): boolean => {
      try {
        return isSame(identityIn(cache, makeKey(self, list, cache)), id);
      } catch {
        return false;
      }
    };
    return () => {
      // If neither has the same key, that depends on more than the arguments, such as the time.
      if (isIntact(args) || !isIntact(snapshot)) return this;
      return new Invocation(cache, fn, self, snapshot, makeKey);
    };
  }

  /** Returns what gives the key as it is now, for a cache that will identify it only later. */
  keepKey(): () => unknown {
    const { cache, key } = this;
    if (!isReference(key) || !hasKeyOf(cache)) return () => key;
    const id = identityIn(cache, key);
    const candidates = [key, snapshotOf(key)];
    // A key that has no identity yet, such as a row that is about to get its id, is taken as it ends.
    if (id === undefined || id === null) return () => key;
    return () => candidates.find((each) => isSame(identityIn(cache, each), id)) ?? key;
  }
}
