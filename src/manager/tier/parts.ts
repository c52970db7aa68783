import type { CacheWriter } from '../definitions/options.js';
import type { Guard } from '../guard.js';
import type { Memory } from '../memory.js';
import type { Statistics } from '../statistics.js';
import type { StoredLoads } from './stored-loads.js';
import type { Tier } from './tier.js';

/** What the reads and the changes of a cache with a store work with. */
export interface StoredParts<K, V> {
  readonly tier: Tier<K, V>;
  readonly memory: Memory<K, V>;
  readonly loading: StoredLoads<K, V>;
  readonly guard: Guard<K, V>;
  readonly statistics: Statistics;
  readonly writer: CacheWriter<K, V> | undefined;
}
