import type { Untyped } from '../support/untyped.js';
import type { AnyCache } from './any-cache.js';
import type { ResultCacheOptions } from './result-caches.js';
import type { Callable } from './wrapping.js';

/** A cache, or a function that finds one on each call, given the instance. */
export type CacheSource = AnyCache | ((instance: Untyped) => AnyCache | undefined);

/** Gives tags. The instance is `this`. */
export type TagsCallback = (this: Untyped, ...args: Untyped[]) => readonly string[];

/** Which calls a decorator acts on, and on which entry. Both get the instance as `this`. */
export interface CallOptions<Key extends Callable, Condition extends Callable> {
  /** Makes the key from the method's arguments. Default: the one argument, or all of them. */
  key?: Key | undefined;
  /** Is given the method's arguments. Unless it returns something truthy, only the method runs. */
  condition?: Condition | undefined;
}

/** The options of `@cacheable`. Without `cache`, the core's options describe a private cache. */
export interface CacheableOptions<
  Key extends Callable = Callable,
  Condition extends Callable = Callable,
  Tags extends TagsCallback = TagsCallback,
> extends CallOptions<Key, Condition>,
    ResultCacheOptions<Untyped, Untyped> {
  /** Where results go. Default: a cache for each instance, of at most 10,000 results. */
  cache?: CacheSource | undefined;
  /** Is given the result and then the method's arguments, and returns the entry's tags. */
  tags?: Tags | undefined;
  /**
   * Says that the method returns promises, though it is not declared `async`. Needed only if its
   * cache is filled by hand before its first run, which would otherwise tell.
   */
  async?: boolean | undefined;
}

/** The options of `@cachePut`. */
export interface CachePutOptions<
  Key extends Callable = Callable,
  Condition extends Callable = Callable,
  Tags extends TagsCallback = TagsCallback,
> extends CallOptions<Key, Condition> {
  /** The cache to change. A named one needs a method that returns a promise. */
  cache: CacheSource;
  /** Is given the result and then the method's arguments, and returns the entry's tags. */
  tags?: Tags | undefined;
}

/** The options of `@cacheEvict`. */
export interface CacheEvictOptions<
  Key extends Callable = Callable,
  Condition extends Callable = Callable,
  Tags extends TagsCallback = TagsCallback,
> extends CachePutOptions<Key, Condition, Tags> {
  /** Is given the method's arguments, and returns tags to delete. A key then goes only with `key`. */
  tags?: Tags | undefined;
  /** Clears the cache, in place of deleting one key. Default: `false`. */
  allEntries?: boolean | undefined;
  /** Evicts before the method runs, and so even if it fails. Default: `false`. */
  beforeInvocation?: boolean | undefined;
}
