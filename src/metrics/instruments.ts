import type { CacheStats } from '../cache/stats.js';
import type { StoreStatus } from '../manager/tiered/status.js';
import type { AnyCache } from '../memoize/any-cache.js';
import { checkString, isReference, notACache } from '../support/checks.js';
import { describe, mustBe } from '../support/wording.js';

/** A cache at one moment. */
export interface Snapshot {
  readonly size: number;
  readonly stats: CacheStats;
  readonly store: StoreStatus | undefined;
}

export interface Instrument {
  /** In Micrometer's and OpenTelemetry's dotted form. */
  readonly name: string;
  /** A flag is a gauge that is 1 while all is well. */
  readonly kind: 'counter' | 'gauge' | 'flag';
  readonly description: string;
  readonly unit?: 'seconds';
  /** The label that tells apart the figures of one cache, if it has several. */
  readonly label?: string;
  /** The figure, or one for each value of `label`. `undefined` if this cache has none. */
  read(snapshot: Snapshot): number | boolean | Readonly<Record<string, number>> | undefined;
}

export interface Sample {
  readonly value: number;
  readonly labels: Record<string, string>;
}

/** The first seven have the names, kinds and labels that Micrometer gives a Caffeine cache. */
export const INSTRUMENTS: readonly Instrument[] = [
  {
    name: 'cache.size',
    kind: 'gauge',
    description: 'Entries in memory.',
    read: ({ size }) => size,
  },
  {
    name: 'cache.gets',
    kind: 'counter',
    description: 'Lookups, by whether they found a value.',
    label: 'result',
    read: ({ stats }) => ({ hit: stats.hitCount, miss: stats.missCount }),
  },
  {
    name: 'cache.puts',
    kind: 'counter',
    description: 'Values stored, by callers and by loads.',
    read: ({ stats }) => stats.writeCount,
  },
  {
    name: 'cache.evictions',
    kind: 'counter',
    description: 'Values dropped for size, by expiry or by the garbage collector.',
    read: ({ stats }) => stats.evictionCount,
  },
  {
    name: 'cache.eviction.weight',
    kind: 'counter',
    description: 'The weight of the evicted values.',
    read: ({ stats }) => stats.evictionWeight,
  },
  {
    name: 'cache.load',
    kind: 'counter',
    description: 'Finished loader calls, by how they ended.',
    label: 'result',
    read: ({ stats }) => ({ success: stats.loadSuccessCount, failure: stats.loadFailureCount }),
  },
  {
    name: 'cache.load.duration',
    kind: 'gauge',
    unit: 'seconds',
    description: 'The total time of the finished loader calls.',
    read: ({ stats }) => stats.totalLoadTime / 1000,
  },
  {
    name: 'cache.removals',
    kind: 'counter',
    description: 'Values that left, by cause.',
    label: 'cause',
    read: ({ stats }) => stats.removalsByCause,
  },
  {
    name: 'cache.stale',
    kind: 'counter',
    description: 'Callers who were given a stale value.',
    read: ({ stats }) => stats.staleCount,
  },
  {
    name: 'cache.soft.timeouts',
    kind: 'counter',
    description: 'Callers who were given a stale value because of softTimeout.',
    read: ({ stats }) => stats.softTimeoutCount,
  },
  {
    name: 'cache.loads.held.back',
    kind: 'counter',
    description: 'Loads and refreshes that retryAfter kept from starting.',
    read: ({ stats }) => stats.heldBackCount,
  },
  {
    name: 'cache.store.available',
    kind: 'flag',
    description: '0 while the store is known to be down.',
    read: ({ store }) => store?.isAvailable,
  },
  {
    name: 'cache.store.coherent',
    kind: 'flag',
    description: '1 while memory is known to be in step with the store.',
    read: ({ store }) => store?.isCoherent,
  },
  {
    name: 'cache.store.keys',
    kind: 'counter',
    description: 'Keys read from the store and changed in it.',
    label: 'operation',
    read: ({ store }) => store && { read: store.readCount, write: store.writeCount },
  },
  {
    name: 'cache.store.invalidations',
    kind: 'counter',
    description: 'Notices of changes made elsewhere.',
    read: ({ store }) => store?.invalidationCount,
  },
  {
    name: 'cache.store.failures',
    kind: 'counter',
    description: 'Failures of the store.',
    read: ({ store }) => store?.failureCount,
  },
];

export function snapshotOf(cache: AnyCache): Snapshot {
  return {
    size: cache.size,
    stats: cache.stats(),
    store: 'storeStatus' in cache ? cache.storeStatus() : undefined,
  };
}

export function samplesOf(instrument: Instrument, cache: string, snapshot: Snapshot): Sample[] {
  const reading = instrument.read(snapshot);
  if (reading === undefined) return [];
  if (typeof reading !== 'object') return [{ value: Number(reading), labels: { cache } }];
  return Object.entries(reading).map(([which, value]) => ({
    value,
    labels: { cache, [instrument.label as string]: which },
  }));
}

/** `taken` holds the names that are being monitored in the same place. */
export function checkMonitorable(
  name: string,
  cache: AnyCache,
  taken: Pick<Set<string>, 'has'>,
): void {
  if (checkString(name, "A cache's name") === '') {
    throw new RangeError(mustBe("A cache's name", 'one or more characters', name));
  }
  if (!isReference(cache) || typeof cache.recordStats !== 'boolean') {
    throw notACache('cache', cache);
  }
  if (!cache.recordStats) {
    throw new TypeError(
      `Cache ${describe(name)} records no statistics, so its metrics would all be 0. ` +
        'Create it with recordStats: true.',
    );
  }
  if (taken.has(name)) {
    throw new RangeError(
      `A cache is monitored as ${describe(name)} already. Stop that first, or use another name.`,
    );
  }
}
