// The stores that a run can use. Each gives the address that nodes connect to, and its servers.
import { join } from 'node:path';
import { HOST, startCluster, startRedis, startSentinelSet } from '../stores/redis-servers.js';

const at = (port: number) => ({ host: HOST, port });

/** A busy machine must not set off a failover of its own, so only the fault allows one. */
const NO_FAILOVER = { cluster: ['--cluster-replica-no-failover', 'yes'], downAfter: 600_000 };

export const SITES = {
  async disk(folder: string) {
    return { address: { path: join(folder, 'store') }, servers: [], stop: async () => {} };
  },

  async standalone() {
    const server = await startRedis();
    return { address: { server: at(server.port) }, servers: [server], stop: server.stop };
  },

  async cluster() {
    const cluster = await startCluster({ nodeTimeout: 600_000 });
    return { ...cluster, address: { cluster: cluster.ports.map(at) } };
  },

  async replicatedCluster() {
    const cluster = await startCluster({ replicas: true, settings: NO_FAILOVER.cluster });
    return { ...cluster, address: { cluster: cluster.ports.map(at) } };
  },

  async sentinel() {
    const set = await startSentinelSet({ downAfter: NO_FAILOVER.downAfter });
    return { ...set, address: { sentinels: set.ports.map(at), master: set.name } };
  },
};
