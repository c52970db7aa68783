import type { CacheOptions } from '../cache/options.js';
import type { CachePolicy } from '../cache/policy.js';
import { toMilliseconds } from '../time/duration.js';
import type { CacheDefinition } from './definitions.js';

/** A cache's definition as it was written, but for what has been changed while running. */
export function effectiveDefinition<K, V>(
  definition: CacheDefinition,
  { eviction, expiration, refresh }: CachePolicy<K, V>,
  recordStats: boolean,
): Readonly<CacheDefinition> {
  const live = {
    [definition.weigher ? 'maximumWeight' : 'maximumSize']: eviction.maximum,
    expireAfterWrite: expiration.afterWrite,
    expireAfterAccess: expiration.afterAccess,
    expireAfterCreate: expiration.afterCreate,
    refreshAfterWrite: refresh.afterWrite,
  };
  const changed = Object.entries(live).filter(([name, value]) => {
    const written = definition[name as keyof CacheDefinition] ?? Infinity;
    return value !== (typeof written === 'string' ? toMilliseconds(written, name) : written);
  });
  return Object.freeze({
    ...definition,
    ...Object.fromEntries(changed),
    ...(recordStats !== (definition.recordStats ?? false) && { recordStats }),
  });
}

/** What the layers above need to know of a cache. Unlike a definition, it has no registry names. */
export type Traits = Pick<
  CacheOptions<unknown, unknown>,
  'keyOf' | 'weakKeys' | 'onError' | 'clock'
>;

/** A registered symbol, since a cache may pass between the `import` and `require` copies. */
const TRAITS: unique symbol = /* @__PURE__ */ Symbol.for('cortado.traits');

export function withTraits<Subject extends object, K, V>(
  cache: Subject,
  { keyOf, weakKeys, onError, clock }: Pick<CacheOptions<K, V>, keyof Traits>,
): Subject {
  return Object.defineProperty(cache, TRAITS, { value: { keyOf, weakKeys, onError, clock } });
}

/** Gives `undefined` for a cache from `createCache`, which keeps its options to itself. */
export function traitsOf(cache: object): Traits | undefined {
  return (cache as { [TRAITS]?: Traits })[TRAITS];
}
