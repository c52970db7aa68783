import type { CachePolicy } from '../../cache/policy.js';
import { toMilliseconds } from '../../time/duration.js';
import type { CacheDefinition } from './types.js';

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
