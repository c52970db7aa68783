import type { Cache } from '../cache/cache.js';
import { Engine } from '../cache/engine.js';
import { CacheFacade } from '../cache/facade.js';
import { checkFunction } from '../support/checks.js';
import type { Untyped } from '../support/untyped.js';
import { byArguments, byContents, standsForItself } from './fingerprint.js';
import { Invocation } from './invocation.js';
import { ReadThrough } from './read-through.js';
import { checkNames, type ResultCacheOptions, readResultSettings } from './result-caches.js';
import { SharedRuns } from './shared-runs.js';
import { type Callable, isDeclaredAsync, keyFrom, standIn } from './wrapping.js';

/** What is cached of a function: its result, or what its promise resolves to. */
type ValueOf<F extends Callable> = Exclude<Awaited<ReturnType<F>>, undefined>;

/** The options of `memoize`: the core's, with `maximumSize` 10,000 by default, and these. */
export interface MemoizeOptions<F extends Callable, K = Parameters<F>>
  extends ResultCacheOptions<NoInfer<K>, ValueOf<F>> {
  /** Says which calls are the same. Its results compare as arguments do. Default: all arguments. */
  key?: ((this: ThisParameterType<F>, ...args: Parameters<F>) => K) | undefined;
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
  options: MemoizeOptions<F, K> = {},
): Memoized<F, K> {
  checkFunction(fn, 'The first argument of memoize');
  checkNames(options, 'memoize', ['key', 'async']);
  const { key, async: isAsync, ...cacheOptions } = options;
  if (key !== undefined) checkFunction(key, 'key');
  const engine = new Engine(readResultSettings<Untyped, Untyped>(cacheOptions, key !== undefined));
  const cache = new CacheFacade(engine);
  const readThrough = new ReadThrough(fn, isAsync);
  const keyOf = (self: unknown, args: unknown[]) => (key ? keyFrom(key, self, args) : args);
  const runs = new SharedRuns((_cache, entryKey, run) => readThrough.call(cache, entryKey, run));

  // Most calls are plain hits, which need nothing of what follows them: no key list, no closure.
  const { reader } = engine;
  const comparesContents = cacheOptions.keyOf === undefined && !cacheOptions.weakKeys;
  const resolvesItself = isDeclaredAsync(fn);
  const mayHitAtOnce = (): boolean =>
    comparesContents && reader.hasSimpleHits && readThrough.returnsPromises !== undefined;
  const answer = (value: unknown): unknown =>
    readThrough.returnsPromises === true && !resolvesItself ? Promise.resolve(value) : value;

  function callInFull(this: unknown, ...args: unknown[]): unknown {
    if (runs.needsCare(cache, args))
      return runs.serve(new Invocation(cache, fn, this, args, keyOf));
    const entryKey = keyOf(this, args);
    const isSimple = key && standsForItself(entryKey) && mayHitAtOnce();
    const value = isSimple ? reader.readIfSimple(entryKey) : undefined;
    if (value !== undefined) return answer(value);
    return readThrough.call(cache, entryKey, () => fn.apply(this, args));
  }

  const memoized = standIn(fn, function (...args) {
    if (key === undefined && mayHitAtOnce()) {
      try {
        const id = args.length === 1 ? byContents(args[0]) : byArgumentList(...args);
        const value = reader.readIfSimple(id);
        if (value !== undefined) return answer(value);
      } catch {
        // An argument's getter threw. The full call knows whether that is to be a rejection.
      }
    }
    return callInFull.apply(this, args);
  });
  return Object.defineProperty(memoized, 'cache', {
    value: cache,
    writable: false,
    enumerable: false,
  }) as Memoized<F, K>;
}

/** Spreading lets V8 do without an array in the calls that have one argument. */
const byArgumentList = (...args: unknown[]): unknown => byArguments(args);
