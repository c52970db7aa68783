import { checkFunction, isReference, isThenable } from '../support/checks.js';
import { mustBe } from '../support/wording.js';
import { type AnyCache, checkCache, hasKeyOf } from './any-cache.js';
import type { CacheSource, CallOptions } from './decorator-options.js';
import { byArguments } from './fingerprint.js';
import { Invocation, type KeyMaker } from './invocation.js';
import { methodDecorator } from './method-decorator.js';
import { type Callable, keyFrom } from './wrapping.js';

/** What the three decorators have in common. */
export interface CallSite extends CallOptions<Callable, Callable> {
  readonly cache: CacheSource;
  /** Gives the tags of a result. */
  readonly tags?: Callable | undefined;
  /** The key of a call when there is no `key`. Default: `keyInSharedCache`. */
  readonly defaultKey?: (args: unknown[], cache: AnyCache) => unknown;
}

/** Makes a decorator that passes each call to the handler that `prepare` gives for its method. */
export function intercept(
  owner: string,
  { cache, key, condition, tags, defaultKey = keyInSharedCache }: CallSite,
  prepare: (method: Callable) => (call: Invocation) => unknown,
): (...args: unknown[]) => unknown {
  if (typeof cache !== 'function') checkCache(cache, `The cache of ${owner}`);
  if (key !== undefined) checkFunction(key, 'key');
  if (condition !== undefined) checkFunction(condition, 'condition');
  if (tags !== undefined) checkFunction(tags, 'tags');
  const cacheFor = (instance: unknown): AnyCache =>
    typeof cache === 'function' ? checkCache(cache(instance), 'The result of cache') : cache;
  const makeKey: KeyMaker = (self, args, target) =>
    key ? keyFrom(key, self, args) : defaultKey(args, target);

  return methodDecorator(owner, (method) => {
    const handle = prepare(method);
    const cached = { fn: method, makeKey, tags };
    return function (...args) {
      if (condition && !isMet(condition.apply(this, args))) return method.apply(this, args);
      return handle(new Invocation(cacheFor(this), cached, this, args));
    };
  });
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
