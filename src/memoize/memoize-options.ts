import type { Cache } from '../cache/cache.js';
import type { ManagedCache } from '../manager/managed-cache.js';
import type { Untyped } from '../support/untyped.js';
import type { AnyCache } from './any-cache.js';
import type { FunctionCache } from './function-cache.js';
import type { ResultCacheOptions, ValueOf } from './result-caches.js';
import type { Callable } from './wrapping.js';

/** The options of `memoize`: the core's, with `maximumSize` 10,000 by default, and these. */
export interface MemoizeOptions<F extends Callable, K = Parameters<F>>
  extends ResultCacheOptions<NoInfer<K>, ValueOf<F>> {
  /** Says which calls are the same. Its results compare as arguments do. Default: all arguments. */
  key?: ((this: ThisParameterType<F>, ...args: Parameters<F>) => K) | undefined;
  /** The tags of a result, by which `deleteByTag` and `expireByTag` find it. */
  tags?:
    | ((
        this: ThisParameterType<F>,
        result: ValueOf<F>,
        ...args: Parameters<F>
      ) => readonly string[])
    | undefined;
  /**
   * Says that the function returns promises, though it is not declared `async`. Needed only if its
   * cache is filled by hand before its first run, which would otherwise tell.
   */
  async?: boolean | undefined;
}

/** A function with its own signature, and the cache of its results. */
export type Memoized<F extends Callable, K = Parameters<F>> = F & {
  /** The results, by argument list or by the result of `key`. It holds values, never promises. */
  readonly cache: Cache<K, ValueOf<F>>;
};

/** The options of `memoize` into a given cache, whose own options then apply. */
export interface MemoizeIntoOptions<
  F extends Callable,
  K = Parameters<F>,
  C extends AnyCache = AnyCache,
> extends Pick<MemoizeOptions<F, K>, 'key' | 'tags' | 'async'> {
  /** Where results go, under string keys. A named cache needs a function that returns promises. */
  cache: C & NoInfer<Holding<F>>;
  /** Keeps this function's results apart. Those of one name are shared, also between processes. */
  name: string;
}

/** A function with its own signature, and its results in a cache that it shares. */
export type MemoizedInto<
  F extends Callable,
  K = Parameters<F>,
  C extends AnyCache = AnyCache,
> = F & {
  /** This function's part of the cache. */
  readonly cache: FunctionCache<
    K,
    ValueOf<F>,
    C extends ManagedCache<Untyped, Untyped> ? true : false
  >;
};

/** A cache that takes the function's results, and answers at once if the function does. */
interface Holding<F extends Callable> {
  readonly set: (key: string, value: ValueOf<F>) => unknown;
  readonly has: (key: Untyped) => ReturnType<F> extends PromiseLike<unknown> ? unknown : boolean;
}
