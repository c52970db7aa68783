import type { Backing } from '../assemble.js';
import type { CacheWriter } from '../definitions/options.js';
import type { Guard } from '../guard.js';
import { BarrierTurns } from './barrier-turns.js';
import { policyOf } from './policy.js';
import { StoredChanges } from './stored-changes.js';
import { StoredLoads } from './stored-loads.js';
import { StoredReads } from './stored-reads.js';
import { StoredWrites } from './stored-writes.js';
import { Tier, type TierParts } from './tier.js';

/** Opens the store, and makes the parts that differ for a cache that has one. */
export function overStore<K, V>(
  parts: TierParts<K, V>,
  guard: Guard<K, V>,
  writer: CacheWriter<K, V> | undefined,
): Backing<K, V> {
  const { memory, statistics } = parts;
  const tier = new Tier(parts);
  const turns = new BarrierTurns<K>();
  const loading = new StoredLoads(tier, memory, turns);
  const cache = { tier, memory, loading, guard, statistics, writer };
  return {
    turns,
    policy: policyOf(tier, loading.loads, guard),
    reads: new StoredReads(cache),
    writes: new StoredWrites(cache, new StoredChanges(cache, turns)),
    size: () => tier.copies.engine.storage.size,
    storeStatus: () => tier.status(),
    cleanUp: () => tier.cleanUp(),
    release: () => tier.close(),
  };
}
