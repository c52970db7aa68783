import { checkFunction, isReference, isThenable } from '../support/checks.js';
import { mustBe } from '../support/wording.js';
import { type AnyCache, checkCache, hasKeyOf } from './any-cache.js';
import type { CacheSource, CallOptions } from './decorator-options.js';
import { byArguments } from './fingerprint.js';
import { methodDecorator } from './method-decorator.js';
import { type Callable, keyFrom } from './wrapping.js';

/** One call of a decorated method that has met its condition. */
export interface MethodCall {
  readonly cache: AnyCache;
  readonly key: unknown;
  run(): unknown;
}

/** What the three decorators have in common. */
export interface CallSite extends CallOptions<Callable, Callable> {
  readonly cache: CacheSource;
  /** The key of a call when there is no `key`. Default: `keyInSharedCache`. */
  readonly defaultKey?: (args: unknown[], cache: AnyCache) => unknown;
}

/** Makes a decorator that passes each call to the handler that `prepare` gives for its method. */
export function intercept(
  owner: string,
  { cache, key, condition, defaultKey = keyInSharedCache }: CallSite,
  prepare: (method: Callable) => (call: MethodCall) => unknown,
): (...args: unknown[]) => unknown {
  if (typeof cache !== 'function') checkCache(cache, `The cache of ${owner}`);
  if (key !== undefined) checkFunction(key, 'key');
  if (condition !== undefined) checkFunction(condition, 'condition');
  const cacheFor = (instance: unknown): AnyCache =>
    typeof cache === 'function' ? checkCache(cache(instance), 'The result of cache') : cache;

  return methodDecorator(owner, (method) => {
    const handle = prepare(method);
    return function (...args) {
      const run = () => method.apply(this, args);
      if (condition && !isMet(condition.apply(this, args))) return run();
      const target = cacheFor(this);
      return handle({
        cache: target,
        // It is taken first, because the method may change its arguments.
        key: key ? keyFrom(key, this, args) : defaultKey(args, target),
        run,
      });
    };
  });
}

/** Runs a method whose cache is managed, and so can answer only with a promise. */
export function runForPromise(call: MethodCall): Promise<unknown> {
  const result = call.run();
  if (isThenable(result)) return Promise.resolve(result);
  const problem = mustBe('The result of a method with a managed cache', 'a promise', result);
  throw new TypeError(`${problem} Make the method async, or use a cache from createCache.`);
}

function keyInSharedCache(args: unknown[], cache: AnyCache): unknown {
  const [first] = args;
  // A lone array stays in its list, or `f([1, 2])` would be taken for `f(1, 2)`.
  if (hasKeyOf(cache)) return args.length === 1 && !Array.isArray(first) ? first : args;
  return args.length === 1 && isReference(first) ? first : byArguments(args);
}

/** A promise is truthy whatever it resolves to. */
function isMet(verdict: unknown): boolean {
  if (!isThenable(verdict)) return Boolean(verdict);
  throw new TypeError(mustBe('The result of condition', 'true or false', verdict));
}
