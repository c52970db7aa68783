import type { Cache, LoadingCache } from './cache.js';
import { Engine } from './engine.js';
import { CacheFacade } from './facade.js';
import type { CacheOptions, Loader } from './options.js';
import { readSettings } from './settings.js';

/**
 * `Old`, the type of the loader's `oldValue`, is `V` whenever that is known. It is a parameter of its
 * own because typing `(key, { signal }) => …` would otherwise settle `V` before the result is seen.
 */
type OptionsBesideLoader<K, V> = Omit<CacheOptions<K, V>, 'loader'>;

/** A constraint on `V` would not do: a promise of `undefined` is itself a defined value. */
type Defined<V> = Exclude<V, undefined>;

/**
 * Creates a cache that loads what it lacks. The key and value types come from the loader.
 *
 * @example
 * const users = createCache({
 *   maximumSize: 10_000,
 *   expireAfterWrite: '10m',
 *   loader: (id: string, { signal }) => db.user(id, { signal }),
 * });
 * await users.getOrLoad('ada');
 *
 * @throws TypeError or RangeError for a bad option, naming it and the fix.
 */
export function createCache<K, V, Old = V>(
  options: OptionsBesideLoader<K, V> & { loader: Loader<K, Old, V> & Loader<K, Old, Defined<V>> },
): LoadingCache<K, V>;
/**
 * Creates a cache.
 *
 * @example
 * const pages = createCache<string, string>({ maximumSize: 1_000 });
 * pages.set('/', html, { ttl: '30s' });
 * pages.get('/');
 *
 * @throws TypeError or RangeError for a bad option, naming it and the fix.
 */
export function createCache<K = unknown, V = unknown, Old = V>(
  options?: OptionsBesideLoader<K, V> & { loader?: Loader<K, Old, V | undefined> | undefined },
): Cache<K, V>;
export function createCache<K, V>(options: CacheOptions<K, V> = {}): Cache<K, V> {
  return new CacheFacade(new Engine(readSettings(options)));
}
