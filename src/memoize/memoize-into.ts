import { mustBe } from '../support/wording.js';
import { type AnyCache, checkCache, isNamedCache } from './any-cache.js';
import { functionCache } from './function-cache.js';
import { FunctionKeys } from './function-keys.js';
import { type CachedFunction, Invocation } from './invocation.js';
import { ReadThrough } from './read-through.js';
import { SharedRuns } from './shared-runs.js';
import { type Callable, keyFrom, standIn, withCache } from './wrapping.js';

interface Options {
  readonly cache: AnyCache;
  readonly name: string | undefined;
  readonly key: Callable | undefined;
  readonly tags: Callable | undefined;
  readonly isAsync: boolean | undefined;
}

/** `memoize` with a `cache`. */
export function memoizeInto(fn: Callable, { cache, name, key, tags, isAsync }: Options): Callable {
  checkCache(cache, 'The cache of memoize');
  const keys = new FunctionKeys(cache, checkName(name));
  const cached: CachedFunction = {
    fn,
    makeKey: (self, args) => (key ? keys.ofKey(keyFrom(key, self, args)) : keys.ofArguments(args)),
    tags,
  };
  const runs = new SharedRuns(new ReadThrough(fn, isAsync, tags !== undefined, keys.tag));
  const neverThrows = isNamedCache(cache);

  const memoized = standIn(fn, function (...args) {
    try {
      return runs.serve(new Invocation(cache, cached, this, args));
    } catch (error) {
      if (neverThrows) return Promise.reject(error);
      throw error;
    }
  });
  // As in a private cache, `delete('ada')` means what `delete(['ada'])` does.
  const keyFor = (given: unknown): string =>
    !key && Array.isArray(given) ? keys.ofArguments(given) : keys.ofKey(given);
  return withCache(memoized, functionCache(cache, keyFor, keys.tag));
}

/** The function's own name will not do: many share one, and a minifier changes it. */
function checkName(name: string | undefined): string {
  if (name === undefined) {
    throw new TypeError(
      "cache needs name, which keeps this function's results apart from others in that cache. " +
        "Add one, such as name: 'findUser'.",
    );
  }
  if (name === '') throw new RangeError(mustBe('name', 'some text', name));
  return name;
}
