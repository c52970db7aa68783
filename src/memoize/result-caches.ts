import type { Cache } from '../cache/cache.js';
import { Engine } from '../cache/engine.js';
import { CacheFacade } from '../cache/facade.js';
import type { CacheOptions } from '../cache/options.js';
import { checkNotForeign, READERS, readSettings, type Settings } from '../cache/settings.js';
import { checkOptionNames } from '../support/checks.js';
import { describe } from '../support/wording.js';
import { byArguments, byContents } from './fingerprint.js';
import type { Callable } from './wrapping.js';

const LOADER_NAMES = ['loader', 'bulkLoader', 'maxBatchSize'] as const;

/** The core's options, without those about loaders: the function is the loader. */
export type ResultCacheOptions<K, V> = Omit<CacheOptions<K, V>, (typeof LOADER_NAMES)[number]>;

/** What is cached of a function: its result, or what its promise resolves to. */
export type ValueOf<F extends Callable> = Exclude<Awaited<ReturnType<F>>, undefined>;

const DEFAULT_MAXIMUM_SIZE = 10_000;

/** Checks the names in options that hold those of a cache beside the `own` ones. */
export function checkNames(options: object, owner: string, own: readonly string[]): void {
  checkNotForeign(options, owner);
  const core = Object.keys(READERS).filter((name) => !LOADER_NAMES.some((each) => each === name));
  checkOptionNames(options, owner, [...own, ...core]);
}

/** Beside `cache`, the options of a private cache would have no effect. */
export function checkNoCacheOptions(options: object): void {
  const stray = Object.entries(options).find(([, value]) => value !== undefined);
  if (!stray) return;
  throw new TypeError(
    `cache excludes ${stray[0]} (set to ${describe(stray[1])}). Set it on that cache instead.`,
  );
}

/** Checks the options now, and returns what makes caches from them. */
export function prepareCaches<K, V>(
  options: ResultCacheOptions<K, V>,
  hasKey: boolean,
): () => Cache<K, V> {
  const settings = readResultSettings(options, hasKey);
  return () => new CacheFacade(new Engine(settings));
}

/** The keys are the results of a `key` function if there is one, and otherwise argument lists. */
export function readResultSettings<K, V>(
  options: ResultCacheOptions<K, V>,
  hasKey: boolean,
): Settings<K, V> {
  if (options.weakKeys && !hasKey) {
    throw new TypeError(
      'weakKeys needs key, since nothing else holds an argument list. Add key: (object) => object.',
    );
  }
  const { maximumSize, maximumWeight, keyOf, weakKeys } = options;
  return readSettings<K, V>({
    ...options,
    ...(maximumSize === undefined &&
      maximumWeight === undefined && { maximumSize: DEFAULT_MAXIMUM_SIZE }),
    ...(keyOf === undefined && !weakKeys && { keyOf: hasKey ? byContents : byArgumentsOrOne }),
  });
}

/** Lets `cache.delete('ada')` mean what `cache.delete(['ada'])` does. */
function byArgumentsOrOne(key: unknown): unknown {
  return Array.isArray(key) ? byArguments(key) : byContents(key);
}
