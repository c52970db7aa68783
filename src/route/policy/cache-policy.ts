import { getCacheManager } from '../../manager/manager.js';
import { type AnyCache, isNamedCache } from '../../memoize/any-cache.js';
import { checkFunction, checkOptionNames, checkString } from '../../support/checks.js';
import { randomName } from '../../support/random.js';
import { warnOfUndefinedCache } from '../../support/warn.js';
import { DEFAULT_MAXIMUM_SIZE, reporterFor } from '../caches.js';
import type { Step } from '../exchange.js';
import { CachedStep } from './cached-step.js';
import {
  type CachePolicyOptions,
  checkPolicyOptions,
  keyReader,
  type WrapOptions,
} from './options.js';

/** Caches the bodies that steps produce. */
export interface RouteCachePolicy {
  /**
   * A step that takes its body from the cache, or else runs `step` and stores the final body.
   * The cache is found or created now.
   */
  wrap(step: Step, options?: WrapOptions): Step;
  /** Empties the caches of the wrapped steps, except those whose store shares or keeps them. */
  stop(): Promise<void>;
}

/**
 * Creates a policy that caches a route, or a part of one, as Apache Camel's `JCachePolicy` does.
 *
 * @example
 * const policy = cachePolicy({ key: '${header.orderId}' });
 * const route = pipeline(authorize, policy.wrap(findOrder, { id: 'orders' }), render);
 *
 * @throws TypeError or RangeError for a bad option, naming it and the fix.
 */
export function cachePolicy(options: CachePolicyOptions = {}): RouteCachePolicy {
  checkPolicyOptions(options);
  if (options.enabled !== false)
    warnOfUndefinedCache(options, 'cachePolicy', 'it finds or creates one by name');
  const settings = { ...options };
  const readKey = keyReader(settings);
  const caches = new Set<AnyCache>();
  return {
    wrap(step, wrapOptions = {}) {
      checkFunction(step, 'The step given to wrap');
      checkOptionNames(wrapOptions, 'wrap', ['id']);
      const { id = `route-${randomName()}` } = wrapOptions;
      checkString(id, 'id');
      if (settings.enabled === false) return step;

      const cache = settings.cache ?? findOrCreate(settings.cacheName ?? id, settings);
      caches.add(cache);
      const cached = new CachedStep(
        step,
        cache,
        { readKey, tags: settings.tags },
        reporterFor(cache, settings.onError),
      );
      return (exchange) => cached.process(exchange);
    },
    async stop() {
      await Promise.all([...caches].filter(mayBeEmptied).map((cache) => cache.clear()));
    },
  };
}

function findOrCreate(name: string, options: CachePolicyOptions): AnyCache {
  const { cacheManager = getCacheManager(), cacheConfiguration } = options;
  const existing = cacheManager.getCache(name);
  if (existing) return existing;
  const cache = cacheManager.createCache(name, cacheConfiguration);
  // Only now is it known whether the manager's defaults gave it a bound.
  const { maximumSize, maximumWeight } = cache.configuration;
  if ((maximumSize ?? maximumWeight) === undefined) {
    cache.policy.eviction.maximum = DEFAULT_MAXIMUM_SIZE;
  }
  return cache;
}

function mayBeEmptied(cache: AnyCache): boolean {
  if (!isNamedCache(cache)) return true;
  if (cache.isClosed) return false;
  const store = cache.storeStatus();
  return !store?.isShared && !store?.isPersistent;
}
