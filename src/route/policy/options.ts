import type { CacheManager, NamedCacheOptions } from '../../manager/cache-manager.js';
import { type AnyCache, checkCache } from '../../memoize/any-cache.js';
import {
  checkBoolean,
  checkFunction,
  checkObject,
  checkOptionNames,
  checkString,
} from '../../support/checks.js';
import type { Untyped } from '../../support/untyped.js';
import { mustBe } from '../../support/wording.js';
import { checkManager, type ErrorHandler } from '../caches.js';
import type { Exchange } from '../exchange.js';
import { parseExpression } from './expression.js';

/** The settings of `cachePolicy`. */
export interface CachePolicyOptions {
  /** The cache to use. With it, the three options that find or create one are ignored. */
  cache?: AnyCache | undefined;
  /** Where the cache is found or created. Default: `getCacheManager()`. */
  cacheManager?: CacheManager | undefined;
  /** The cache's name. Default: the `id` given to `wrap`. */
  cacheName?: string | undefined;
  /** The cache's options, if it has to be created. Without a bound, it keeps 1,000 entries. */
  cacheConfiguration?: NamedCacheOptions<Untyped, Untyped> | undefined;
  /**
   * A function of the exchange, which may be asynchronous, or an expression such as
   * `'${header.orderId}'`. Plain data compares by contents. Default: the body.
   */
  key?: string | ((exchange: Exchange) => unknown) | undefined;
  /** The tags of a body that is stored. It is given the exchange as the step has left it. */
  tags?: ((exchange: Exchange) => readonly string[]) | undefined;
  /** `false` makes `wrap` return its step as it is. Default: `true`. */
  enabled?: boolean | undefined;
  /** Gets the cache's failures, which fail no exchange. Default: the cache's `onError`. */
  onError?: ErrorHandler | undefined;
}

/** The options of `wrap`. */
export interface WrapOptions {
  /** The route's id, which names its cache unless the policy does. Default: a random one. */
  id?: string | undefined;
}

const CHECKS: Record<keyof CachePolicyOptions, (value: unknown, name: string) => unknown> = {
  cache: checkCache,
  cacheManager: checkManager,
  cacheName: checkString,
  cacheConfiguration: (value, name) => checkObject(value, name, "an object of a cache's options"),
  key: checkKey,
  tags: checkFunction,
  enabled: checkBoolean,
  onError: checkFunction,
};

export function checkPolicyOptions(options: CachePolicyOptions): void {
  checkOptionNames(options, 'cachePolicy', Object.keys(CHECKS));
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined) CHECKS[name as keyof CachePolicyOptions](value, name);
  }
}

export function keyReader({ key }: CachePolicyOptions): (exchange: Exchange) => unknown {
  return typeof key === 'string' ? parseExpression(key) : (key ?? ((exchange) => exchange.body));
}

function checkKey(value: unknown, name: string): void {
  if (typeof value === 'string' || typeof value === 'function') return;
  throw new TypeError(mustBe(name, 'a function of the exchange or an expression', value));
}
