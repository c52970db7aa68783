import { Engine } from '../cache/engine.js';
import { CacheFacade } from '../cache/facade.js';
import { checkFunction, checkString } from '../support/checks.js';
import type { Untyped } from '../support/untyped.js';
import { warnOfUndefinedCache } from '../support/warn.js';
import type { AnyCache } from './any-cache.js';
import { byArguments, byContents, standsForItself } from './fingerprint.js';
import { Invocation } from './invocation.js';
import { memoizeInto } from './memoize-into.js';
import type {
  Memoized,
  MemoizedInto,
  MemoizeIntoOptions,
  MemoizeOptions,
} from './memoize-options.js';
import { ReadThrough } from './read-through.js';
import { checkNames, checkNoCacheOptions, readResultSettings } from './result-caches.js';
import { SharedRuns } from './shared-runs.js';
import { type Callable, isDeclaredAsync, keyFrom, standIn, withCache } from './wrapping.js';

/**
 * Caches a function's results in a given cache, which other functions and processes may share. With
 * a store, the arguments or the result of `key` must be plain data.
 *
 * @example
 * const findOrder = memoize((id: string) => db.order(id), {
 *   cache: shared,
 *   name: 'findOrder',
 *   tags: (order) => [`customer:${order.customerId}`],
 * });
 * await findOrder.cache.delete(['17']);
 * await shared.deleteByTag('customer:7');
 *
 * @throws TypeError or RangeError for a bad option, naming it and the fix.
 */
export function memoize<F extends Callable, K = Parameters<F>, C extends AnyCache = AnyCache>(
  fn: F,
  options: MemoizeIntoOptions<F, K, C>,
): MemoizedInto<F, K, C>;
/**
 * Caches a function's results by its arguments. Plain data compares by contents, and instances of
 * classes by identity. Concurrent calls share one run. A failure or `undefined` is not cached.
 *
 * @example
 * const findUser = memoize((id: string) => db.user(id), { expireAfterWrite: '10m' });
 * await findUser('ada');
 * findUser.cache.delete(['ada']);
 *
 * @throws TypeError or RangeError for a bad option, naming it and the fix.
 */
export function memoize<F extends Callable, K = Parameters<F>>(
  fn: F,
  options?: MemoizeOptions<F, K>,
): Memoized<F, K>;
export function memoize(
  fn: Callable,
  options: MemoizeOptions<Callable, Untyped> & { cache?: AnyCache; name?: string } = {},
): Callable {
  checkFunction(fn, 'The first argument of memoize');
  checkNames(options, 'memoize', ['cache', 'name', 'key', 'tags', 'async']);
  warnOfUndefinedCache(options, 'memoize', 'the function gets a cache of its own');
  const { cache, name, ...ownOptions } = options;
  const { key, tags, async: isAsync, ...cacheOptions } = ownOptions;
  if (name !== undefined) checkString(name, 'name');
  if (key !== undefined) checkFunction(key, 'key');
  if (tags !== undefined) checkFunction(tags, 'tags');
  if (cache === undefined) return memoizePrivately(fn, ownOptions);
  checkNoCacheOptions(cacheOptions);
  return memoizeInto(fn, { cache, name, key, tags, isAsync });
}

function memoizePrivately(fn: Callable, options: MemoizeOptions<Callable, Untyped>): Callable {
  const { key, tags, async: isAsync, ...cacheOptions } = options;
  const engine = new Engine(readResultSettings<Untyped, Untyped>(cacheOptions, key !== undefined));
  const cache = new CacheFacade(engine);
  const readThrough = new ReadThrough(fn, isAsync, tags !== undefined);
  const keyOf = (self: unknown, args: unknown[]) => (key ? keyFrom(key, self, args) : args);
  const cached = { fn, makeKey: keyOf, tags };
  const runs = new SharedRuns(readThrough);

  // Most calls are plain hits, which need nothing of what follows them: no key list, no closure.
  const { reads } = engine;
  const comparesContents = cacheOptions.keyOf === undefined && !cacheOptions.weakKeys;
  const resolvesItself = isDeclaredAsync(fn);
  const mayHitAtOnce = (): boolean =>
    comparesContents && reads.hasSimpleHits && readThrough.returnsPromises !== undefined;
  const answer = (value: unknown): unknown =>
    readThrough.returnsPromises === true && !resolvesItself ? Promise.resolve(value) : value;

  function callInFull(this: unknown, ...args: unknown[]): unknown {
    if (runs.needsCare(cache, args)) return runs.serve(new Invocation(cache, cached, this, args));
    const entryKey = keyOf(this, args);
    const isSimple = key && standsForItself(entryKey) && mayHitAtOnce();
    const value = isSimple ? reads.readIfSimple(entryKey) : undefined;
    if (value !== undefined) return answer(value);
    if (tags) return runs.serve(new Invocation(cache, cached, this, args, entryKey));
    return readThrough.callInCore(cache, entryKey, () => fn.apply(this, args));
  }

  const memoized = standIn(fn, function (...args) {
    if (key === undefined && mayHitAtOnce()) {
      try {
        const id = args.length === 1 ? byContents(args[0]) : byArgumentList(...args);
        const value = reads.readIfSimple(id);
        if (value !== undefined) return answer(value);
      } catch {
        // An argument's getter threw. The full call knows whether that is to be a rejection.
      }
    }
    return callInFull.apply(this, args);
  });
  return withCache(memoized, cache);
}

/** Spreading lets V8 do without an array in the calls that have one argument. */
const byArgumentList = (...args: unknown[]): unknown => byArguments(args);
