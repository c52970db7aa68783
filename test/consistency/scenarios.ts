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
  /** `false` if its faults leave too few servers to happen again. */
  isRepeatable?: boolean;
}

export const SCENARIOS: Record<string, Scenario> = {
  disk: { site: 'disk', faults: ['stalledNode', 'killedNode', 'skewedClock'] },
  outages: {
    site: 'standalone',
    faults: ['killedSubscriber', 'frozenServer', 'stalledNode', 'killedNode'],
  },
  pressure: { site: 'standalone', faults: ['skewedClock', 'eviction', 'fullServer'] },
  reshard: { site: 'cluster', faults: ['reshard'] },
  'cluster-outages': {
    site: 'cluster',
    faults: ['killedSubscriber', 'frozenServer', 'stalledNode', 'killedNode'],
  },
  'cluster-failover': {
    site: 'replicatedCluster',
    faults: ['killedClusterMaster'],
    isRepeatable: false,
  },
  'sentinel-failover': { site: 'sentinel', faults: ['killedSentinelMaster'], isRepeatable: false },
};

/** How often a node makes each of a `Caller`'s calls. */
export const MIX = {
  get: 14,
  getHot: 14,
  getAll: 3,
  getOrLoad: 8,
  getOrLoadAll: 1,
  rush: 4,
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

const OUTAGES = ['frozenServer', 'stalledNode', 'killedClusterMaster', 'killedSentinelMaster'];

export function termsOf({ site, faults }: Scenario): Terms {
  const staysUp = !faults.some((fault) => OUTAGES.includes(fault));
  if (site === 'disk') {
    return { isShared: false, maximumStaleness: 10, timeout: 0, leaseTime: 600, staysUp };
  }
  // Where no call may fail, a busy machine must not make one miss its deadline.
  const timeout = staysUp ? 30_000 : 250;
  return { isShared: true, maximumStaleness: 250, timeout, leaseTime: 600, staysUp };
}

/** The settings of each node. The seed decides which client, and which build, has which place. */
export function nodesOf(scenario: Scenario, seed: number) {
  const { site, builds = 'today' } = scenario;
  const { isShared, maximumStaleness, timeout, leaseTime } = termsOf(scenario);
  const clients = site === 'sentinel' ? ['ioredis', 'iovalkey'] : ['ioredis', 'redis', 'iovalkey'];
  return [0, 1, 2].map((index) => ({
    build:
      builds === 'mixed' ? ['released', 'today', seed % 2 ? 'today' : 'released'][index] : builds,
    client: clients[(seed + index) % clients.length],
    storeOptions: isShared ? { maximumStaleness, timeout, leaseTime } : {},
    // One node has too little memory for the keys, so that its copies come and go.
    cacheOptions: { maximumSize: index === 2 ? 12 : 1_000, expireAfterWrite: '1h' },
  }));
}
