import { noteAwaitedValue } from '../cache/awaited-values.js';
import { checkBoolean, checkFunction, checkOptionNames, isThenable } from '../support/checks.js';
import { warnOfUndefinedCache } from '../support/warn.js';
import { isNamedCache, keepKey } from './any-cache.js';
import { intercept } from './call-site.js';
import type {
  CacheableOptions,
  CacheEvictOptions,
  CachePutOptions,
  TagsCallback,
} from './decorator-options.js';
import type { Invocation } from './invocation.js';
import type { CachingDecorator } from './method-decorator.js';
import { privateCaches, registerCaches } from './private-caches.js';
import { ReadThrough } from './read-through.js';
import { checkNames, checkNoCacheOptions } from './result-caches.js';
import { DetachedContext } from './run.js';
import { SharedRuns } from './shared-runs.js';
import { tagsFrom } from './tags.js';
import { type Callable, toPromise } from './wrapping.js';

const COMMON_NAMES = ['cache', 'key', 'condition', 'tags'];

/**
 * Caches a method's results, as `memoize` does a function's. Without `cache`, each instance has a
 * cache of its own.
 *
 * @example
 * class Users {
 *   \@cacheable({ cache: users, key: (id: string) => id })
 *   async find(id: string) { return db.user(id); }
 * }
 *
 * @throws TypeError or RangeError for a bad option, naming it and the fix.
 */
export function cacheable<
  Key extends Callable = Callable,
  Condition extends Callable = Callable,
  Tags extends TagsCallback = TagsCallback,
>(options?: CacheableOptions<Key, Condition, Tags>): CachingDecorator<Key | Condition, Tags>;
/** Caches a method's results for each instance, with the default options. */
export function cacheable<Method extends Callable>(
  method: Method,
  context: { readonly kind: 'method' },
): Method;
/** Caches a method's results for each instance, with the default options. */
export function cacheable<Method extends Callable>(
  target: object,
  name: string | symbol,
  descriptor: TypedPropertyDescriptor<Method>,
): TypedPropertyDescriptor<Method>;
export function cacheable(...args: unknown[]): unknown {
  if (args.length > 1) return cacheableWith({})(...args);
  return cacheableWith(args[0] === undefined ? {} : (args[0] as CacheableOptions));
}

/**
 * Always runs the method, and caches its result once it has succeeded. `undefined` deletes.
 *
 * @example
 * class Users {
 *   \@cachePut({ cache: users, key: (user: User) => user.id })
 *   async save(user: User) { return db.save(user); }
 * }
 *
 * @throws TypeError for a bad option, naming it and the fix.
 */
export function cachePut<
  Key extends Callable = Callable,
  Condition extends Callable = Callable,
  Tags extends TagsCallback = TagsCallback,
>(options: CachePutOptions<Key, Condition, Tags>): CachingDecorator<Key | Condition, Tags> {
  checkOptionNames(options, '@cachePut', COMMON_NAMES);
  return intercept('@cachePut', options, () => put) as CachingDecorator<Key | Condition, Tags>;
}

/**
 * Runs the method, and deletes its key or its `tags` from the cache once it has succeeded.
 *
 * @example
 * class Users {
 *   \@cacheEvict({ cache: users })
 *   async remove(id: string) { await db.remove(id); }
 * }
 *
 * @throws TypeError for a bad option, naming it and the fix.
 */
export function cacheEvict<
  Key extends Callable = Callable,
  Condition extends Callable = Callable,
  Tags extends TagsCallback = TagsCallback,
>(options: CacheEvictOptions<Key, Condition, Tags>): CachingDecorator<Key | Condition | Tags> {
  checkOptionNames(options, '@cacheEvict', [...COMMON_NAMES, 'allEntries', 'beforeInvocation']);
  const { allEntries = false, beforeInvocation = false } = options;
  checkBoolean(allEntries, 'allEntries');
  checkBoolean(beforeInvocation, 'beforeInvocation');
  if (allEntries && options.key) throw new TypeError('allEntries excludes key. Remove one.');

  const { cache, key, condition, tags } = options;
  if (tags !== undefined) checkFunction(tags, 'tags');
  if (allEntries && tags) throw new TypeError('allEntries excludes tags. Remove one.');

  /** What is to go is settled before the method runs, since that may change its arguments. */
  const prepareEviction = (call: Invocation): (() => unknown) => {
    if (allEntries) return () => call.cache.clear();
    const keyAsItWas = keepKey(call.cache, call.key);
    if (!tags) return () => call.cache.delete(keyAsItWas());
    const doomed = tagsFrom(tags, call.self, call.args);
    return () => {
      const deletions: unknown[] = doomed.map((tag) => call.cache.deleteByTag(tag));
      // The arguments of a method that names tags, such as a customer's id, are no key of this cache.
      if (key) deletions.push(call.cache.delete(keyAsItWas()));
      return isNamedCache(call.cache) ? Promise.all(deletions) : undefined;
    };
  };
  const handle = (call: Invocation): unknown => {
    const evict = prepareEviction(call);
    if (!beforeInvocation) return runThen(call, evict);
    const eviction = evict();
    return isThenable(eviction) ? eviction.then(() => run(call)) : run(call);
  };
  const site = { cache, key, condition, ...(tags && { defaultKey: () => null }) };
  return intercept('@cacheEvict', site, () => handle) as CachingDecorator<Key | Condition | Tags>;
}

function cacheableWith(options: CacheableOptions): (...args: unknown[]) => unknown {
  checkNames(options, '@cacheable', [...COMMON_NAMES, 'async']);
  warnOfUndefinedCache(options, '@cacheable', 'each instance gets a cache of its own');
  const { cache, key, condition, tags, async: isAsync, ...cacheOptions } = options;
  const prepare = (method: Callable) => {
    const runs = new SharedRuns(new ReadThrough(method, isAsync, tags !== undefined));
    return (call: Invocation) => runs.serve(call);
  };
  if (cache !== undefined) {
    checkNoCacheOptions(cacheOptions);
    return intercept('@cacheable', { cache, key, condition, tags }, prepare);
  }
  // One decorator may be put on several methods, which must not share their private caches.
  return (...args) => {
    const finder = privateCaches(cacheOptions, key !== undefined);
    const site = { cache: finder, defaultKey: (list: unknown[]) => list, key, condition, tags };
    const decorated = intercept('@cacheable', site, prepare)(...args);
    registerCaches(finder, args, decorated);
    return decorated;
  };
}

function put(call: Invocation): unknown {
  const keyAsItWas = keepKey(call.cache, call.key);
  const context = new DetachedContext();
  const store = (result: unknown) =>
    call.cache.set(keyAsItWas(), result, { tags: context.options.tags });
  return runThen(call, store, context);
}

function run(call: Invocation, context = new DetachedContext()): unknown {
  const result = call.run(call.key, context);
  return isNamedCache(call.cache) ? toPromise(result) : result;
}

/** Runs the method, and if it succeeds, changes the cache before its caller goes on. */
function runThen(
  call: Invocation,
  change: (result: unknown) => unknown,
  context?: DetachedContext,
): unknown {
  const result = run(call, context);
  if (!isThenable(result)) {
    change(result);
    return result;
  }
  return Promise.resolve(result).then(async (value) => {
    noteAwaitedValue(call.cache);
    await change(value);
    return value;
  });
}
