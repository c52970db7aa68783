import type { CacheManager } from '../../manager/cache-manager.js';
import type { ManagedCache } from '../../manager/managed-cache.js';
import { getCacheManager } from '../../manager/manager.js';
import { checkFolder } from '../../stores/options.js';
import { checkFunction, checkObject, checkOptionNames } from '../../support/checks.js';
import { warn } from '../../support/warn.js';
import { checkManager, type ErrorHandler, reporterFor } from '../caches.js';
import type { AsyncStep, Step } from '../exchange.js';
import { consume } from './consumers.js';
import { definitionOf } from './definition.js';
import { type ManagerRegistry, managerNamed } from './managers.js';
import { produce } from './producer.js';
import { parseUri } from './uri.js';

/** What an endpoint needs that its URI cannot hold. */
export interface CacheEndpointOptions {
  /** Where the cache is, unless the URI has a `cacheManagerFactory`. Default: the shared manager. */
  cacheManager?: CacheManager | undefined;
  /** What `cacheManagerFactory` may name. A function is called once, for all endpoints. */
  registry?: ManagerRegistry | undefined;
  /** The folder for `overflowToDisk` and `diskPersistent`. Default: `'.cache/cortado'`. */
  diskPath?: string | URL | undefined;
  /** Hears of a wrong value in the URI that does no harm. Default: `console.warn`. */
  onWarning?: ((message: string) => unknown) | undefined;
  /** Gets the consumers' failures, which fail no write. Default: the cache's own `onError`. */
  onError?: ErrorHandler | undefined;
}

/** A named cache, as routes use it. */
export interface CacheEndpoint {
  /** The cache. If it has been closed or destroyed, it is created again. */
  readonly cache: ManagedCache;
  /** A step that carries out the exchange's `CACHE_OPERATION` on its `CACHE_KEY`. */
  readonly producer: AsyncStep;
  /**
   * Runs `step` on an exchange for each `ADD`, `UPDATE`, `DELETE` and `DELETEALL`, and makes the
   * change wait for it. Returns the function that stops this, as closing the cache also does.
   */
  consume(step: Step): () => void;
}

const OPTION_NAMES = ['cacheManager', 'registry', 'diskPath', 'onWarning', 'onError'];

/**
 * Creates an endpoint from a URI of Apache Camel's cache component. A cache that exists already
 * keeps its own settings.
 *
 * @example
 * const books = cacheEndpoint('cache://books?maxElementsInMemory=500&timeToLiveSeconds=60');
 * await books.producer(createExchange(book, { CACHE_OPERATION: 'ADD', CACHE_KEY: book.isbn }));
 *
 * @throws TypeError or RangeError for a bad option, naming it and the fix.
 */
export function cacheEndpoint(uri: string, options: CacheEndpointOptions = {}): CacheEndpoint {
  checkOptionNames(options, 'cacheEndpoint', OPTION_NAMES);
  const { cacheManager, registry = {}, onWarning = warn, onError } = options;
  const { diskPath = '.cache/cortado' } = options;
  if (cacheManager !== undefined) checkManager(cacheManager, 'cacheManager');
  if (onError !== undefined) checkFunction(onError, 'onError');
  checkObject(registry, 'registry', 'an object or a Map');
  checkFolder(diskPath, 'diskPath');
  const address = parseUri(uri, checkFunction(onWarning, 'onWarning'));

  const open = (): ManagedCache => {
    const { cacheName, cacheManagerFactory: factory } = address;
    const manager = factory === undefined ? cacheManager : managerNamed(factory, registry);
    const definition = definitionOf(address, diskPath);
    return (manager ?? getCacheManager()).getOrCreateCache(cacheName, definition);
  };
  let cache = open();
  const current = (): ManagedCache => {
    if (cache.isClosed) cache = open();
    return cache;
  };
  return {
    get cache() {
      return current();
    },
    producer: async (exchange) => produce(current(), exchange, address),
    consume(step) {
      checkFunction(step, 'The step given to consume');
      return consume(current(), step, reporterFor(current(), onError));
    },
  };
}
