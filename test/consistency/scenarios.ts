import type { FAULTS } from './faults.js';
import type { Terms } from './history.js';
import type { SITES } from './sites.js';

export type Builds = 'today' | 'released' | 'mixed';

export interface Scenario {
  site: keyof typeof SITES;
  /** One round of work for each, in this order. */
  faults: (keyof typeof FAULTS)[];
  /** Default: `today`. */
  builds?: Builds;
  /** Options that the release lacks. A scenario that has any runs on today's build alone. */
  storeOptions?: { compress?: boolean; partitions?: number; replayDeletes?: boolean };
  retryAfter?: number;
  /** `false` if its faults leave too few servers to happen again. */
  isRepeatable?: boolean;
}

const MISHAPS = ['killedSubscriber', 'frozenServer', 'stalledNode', 'killedNode'] as const;

export const SCENARIOS: Record<string, Scenario> = {
  disk: { site: 'disk', faults: ['stalledNode', 'killedNode', 'skewedClock'] },
  outages: { site: 'standalone', faults: [...MISHAPS] },
  pressure: { site: 'standalone', faults: ['skewedClock', 'eviction', 'fullServer'] },
  reshard: { site: 'cluster', faults: ['reshard'] },
  'atomic-reshard': { site: 'cluster', faults: ['atomicReshard'] },
  'cluster-outages': { site: 'cluster', faults: [...MISHAPS] },
  'cluster-failover': {
    site: 'replicatedCluster',
    faults: ['killedClusterMaster'],
    isRepeatable: false,
  },
  'sentinel-failover': { site: 'sentinel', faults: ['killedSentinelMaster'], isRepeatable: false },
  'disk-options': {
    site: 'disk',
    faults: ['skewedClock', 'killedNode'],
    storeOptions: { compress: true },
    retryAfter: 200,
  },
  'cluster-options': {
    site: 'cluster',
    faults: ['reshard', 'frozenServer'],
    storeOptions: { compress: true, partitions: 6, replayDeletes: true },
    retryAfter: 200,
  },
  replay: {
    site: 'standalone',
    faults: ['frozenServer', 'frozenServer'],
    storeOptions: { replayDeletes: true },
  },
};

/** How often a node makes each of a `Caller`'s calls. */
export const MIX = {
  get: 14,
  getHot: 14,
  getAll: 3,
  getOrLoad: 8,
  getOrLoadAll: 1,
  rush: 4,
  retry: 1,
  refresh: 2,
  set: 8,
  setAll: 2,
  setIfAbsent: 4,
  replace: 2,
  getAndSet: 3,
  getAndReplace: 2,
  compareAndSet: 4,
  invoke: 5,
  delete: 5,
  deleteAll: 1,
  getAndDelete: 2,
  deleteIfEquals: 2,
  deleteByTag: 1.5,
  clear: 0.3,
};

/** The calls that the release lacks. */
const TODAYS_MIX = { getOrLoadEntry: 10, expire: 4, expireByTag: 1 };

const OUTAGES = ['frozenServer', 'stalledNode', 'killedClusterMaster', 'killedSentinelMaster'];

export function termsOf({ site, faults, storeOptions, retryAfter }: Scenario): Terms {
  const staysUp = !faults.some((fault) => OUTAGES.includes(fault));
  const terms = {
    leaseTime: 600,
    staysUp,
    retryAfter,
    replaysDeletes: storeOptions?.replayDeletes,
  };
  // On disk, a write that has been rejected is not made afterwards.
  if (site === 'disk') return { ...terms, isShared: false, maximumStaleness: 10, timeout: 0 };
  return { ...terms, isShared: true, maximumStaleness: 250, timeout: timeoutFor(staysUp) };
}

/** Where no call may fail, a busy machine must not make one miss its deadline. */
const timeoutFor = (staysUp: boolean) => (staysUp ? 30_000 : 250);

/** The settings of each node. The seed decides which client, and which build, has which place. */
export function nodesOf(scenario: Scenario, seed: number) {
  const { site, builds = 'today', storeOptions } = scenario;
  const { isShared, maximumStaleness, staysUp, leaseTime, retryAfter } = termsOf(scenario);
  const clients = site === 'sentinel' ? ['ioredis', 'iovalkey'] : ['ioredis', 'redis', 'iovalkey'];
  const mixed = ['released', 'today', seed % 2 ? 'today' : 'released'];
  return [0, 1, 2].map((index) => {
    const build = builds === 'mixed' ? mixed[index] : builds;
    return {
      build,
      client: clients[(seed + index) % clients.length],
      ownMix: build === 'today' ? TODAYS_MIX : {},
      storeOptions: {
        ...(isShared && { maximumStaleness, leaseTime }),
        ...((isShared || build === 'today') && { timeout: timeoutFor(staysUp) }),
        ...storeOptions,
      },
      cacheOptions: {
        // One node has too little memory for the keys, so that its copies come and go.
        maximumSize: index === 2 ? 12 : 1_000,
        expireAfterWrite: '1h',
        staleIfError: '1h',
        ...(retryAfter && { retryAfter }),
      },
    };
  });
}
