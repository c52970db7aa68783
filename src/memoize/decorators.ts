import { checkBoolean, checkOptionNames, isReference, isThenable } from '../support/checks.js';
import { warnOfUndefinedCache } from '../support/warn.js';
import { describe } from '../support/wording.js';
import { type AnyCache, isNamedCache } from './any-cache.js';
import { type CallSite, intercept, runForPromise } from './call-site.js';
import type { CacheableOptions, CacheEvictOptions, CachePutOptions } from './decorator-options.js';
import type { Invocation } from './invocation.js';
import type { CachingDecorator } from './method-decorator.js';
import { noteAwaitedValue, ReadThrough } from './read-through.js';
import { checkNames, prepareCaches, type ResultCacheOptions } from './result-caches.js';
import { SharedRuns } from './shared-runs.js';
import type { Callable } from './wrapping.js';

const COMMON_NAMES = ['cache', 'key', 'condition'];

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
export function cacheable<Key extends Callable = Callable, Condition extends Callable = Callable>(
  options?: CacheableOptions<Key, Condition>,
): CachingDecorator<Key | Condition>;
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
export function cachePut<Key extends Callable = Callable, Condition extends Callable = Callable>(
  options: CachePutOptions<Key, Condition>,
): CachingDecorator<Key | Condition> {
  checkOptionNames(options, '@cachePut', COMMON_NAMES);
  const put = (call: Invocation) => runThen(call, (key, result) => call.cache.set(key, result));
  return intercept('@cachePut', options, () => put) as CachingDecorator<Key | Condition>;
}

/**
 * Runs the method, and deletes its key from the cache once it has succeeded.
 *
 * @example
 * class Users {
 *   \@cacheEvict({ cache: users })
 *   async remove(id: string) { await db.remove(id); }
 * }
 *
 * @throws TypeError for a bad option, naming it and the fix.
 */
export function cacheEvict<Key extends Callable = Callable, Condition extends Callable = Callable>(
  options: CacheEvictOptions<Key, Condition>,
): CachingDecorator<Key | Condition> {
  checkOptionNames(options, '@cacheEvict', [...COMMON_NAMES, 'allEntries', 'beforeInvocation']);
  const { allEntries = false, beforeInvocation = false } = options;
  checkBoolean(allEntries, 'allEntries');
  checkBoolean(beforeInvocation, 'beforeInvocation');
  if (allEntries && options.key) throw new TypeError('allEntries excludes key. Remove one.');

  const evict = (cache: AnyCache, key: unknown) => (allEntries ? cache.clear() : cache.delete(key));
  const handle = (call: Invocation): unknown => {
    if (!beforeInvocation) return runThen(call, (key) => evict(call.cache, key));
    const eviction = evict(call.cache, call.key);
    return isThenable(eviction) ? eviction.then(() => runForPromise(call.run)) : call.run();
  };
  return intercept('@cacheEvict', options, () => handle) as CachingDecorator<Key | Condition>;
}

function cacheableWith(options: CacheableOptions): (...args: unknown[]) => unknown {
  checkNames(options, '@cacheable', [...COMMON_NAMES, 'async']);
  warnOfUndefinedCache(options, '@cacheable', 'each instance gets a cache of its own');
  const { cache, key, condition, async: isAsync, ...cacheOptions } = options;
  const [stray] = Object.entries(cacheOptions).filter(([, value]) => value !== undefined);
  if (cache !== undefined && stray) {
    throw new TypeError(
      `cache excludes ${stray[0]} (set to ${describe(stray[1])}). Set it on that cache instead.`,
    );
  }
  // One decorator may be put on several methods, which must not share their private caches.
  return (...args) => {
    const where = cache === undefined ? privateCaches(cacheOptions, key !== undefined) : { cache };
    return intercept('@cacheable', { ...where, key, condition }, (method) => {
      const reader = new ReadThrough(method, isAsync);
      const runs = new SharedRuns((target, entryKey, run) =>
        isNamedCache(target)
          ? target.getOrLoad(entryKey, (id, context) => runForPromise(() => run(id, context)))
          : reader.call(target, entryKey, run),
      );
      return (call) => runs.serve(call);
    })(...args);
  };
}

function privateCaches(options: ResultCacheOptions<unknown, unknown>, hasKey: boolean): CallSite {
  const create = prepareCaches(options, hasKey);
  const caches = new WeakMap<object, AnyCache>();
  return {
    defaultKey: (args) => args,
    cache(instance) {
      // A method that was detached from its instance has no `this`.
      const owner = isReference(instance) ? instance : caches;
      if (!caches.has(owner)) caches.set(owner, create());
      return caches.get(owner);
    },
  };
}

/** Runs the method, and if it succeeds, changes the cache before its caller goes on. */
function runThen(call: Invocation, change: (key: unknown, result: unknown) => unknown): unknown {
  const keyAsItWas = call.keepKey();
  const result = isNamedCache(call.cache) ? runForPromise(call.run) : call.run();
  if (!isThenable(result)) {
    change(keyAsItWas(), result);
    return result;
  }
  return Promise.resolve(result).then(async (value) => {
    noteAwaitedValue(call.cache);
    await change(keyAsItWas(), value);
    return value;
  });
}
