import { unproxied } from '../support/proxies.js';
import type { Untyped } from '../support/untyped.js';
import type { CacheOptions } from './options.js';

/** What the layers above need to know of a cache that someone else configured. */
export type Traits<K = unknown> = Pick<
  CacheOptions<K, Untyped>,
  'keyOf' | 'weakKeys' | 'onError' | 'clock' | 'maxConcurrentLoads' | 'softTimeout' | 'refreshAfter'
>;

/** A private getter. The symbol is registered, since a cache may pass from `require` to `import`. */
export const traits: unique symbol = /* @__PURE__ */ Symbol.for('cortado.traits');

export function traitsOf(cache: object): Traits {
  return (unproxied(cache) as { [traits]?: Traits })[traits] ?? {};
}
