import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll } from 'vitest';
import { diskStore } from '../../src/stores/disk/index.js';
import { redisStore } from '../../src/stores/redis/index.js';
import { CLIENTS } from '../stores/clients.js';
import { hasRedis, startCluster, startRedis } from '../stores/redis-servers.js';

export const STORES = hasRedis ? ['disk', 'Redis'] : ['disk'];

/** Only the tests of faults should ever meet a deadline, however busy the machine is. */
const PATIENT = { timeout: '30s', maximumStaleness: '2m', leaseTime: '1h' };

/**
 * Sets up a kind of store for the enclosing suite. Returns a function that makes an empty site:
 * a folder or a prefix, whose `store()` connects to it as one more process would.
 */
export function useStores(kind) {
  if (kind === 'disk') {
    let root = '';
    beforeAll(() => {
      root = mkdtempSync(join(tmpdir(), 'cortado-tier-'));
      return () => rmSync(root, { recursive: true, force: true });
    });
    return (path = join(root, randomUUID())) => ({
      store: (options = {}) => diskStore({ path, ...options }),
    });
  }
  const redis = useRedis(kind === 'Redis Cluster');
  return (prefix = randomUUID()) => ({
    store: (options = {}) => redisStore({ client: redis.client, prefix, ...PATIENT, ...options }),
  });
}

/** Servers and a client for the enclosing suite. */
function useRedis(isCluster) {
  const redis = { client: undefined };
  beforeAll(async () => {
    const { connect, connectCluster } = CLIENTS.ioredis;
    const servers = await (isCluster ? startCluster() : startRedis());
    const user = await ('ports' in servers ? connectCluster(servers.ports) : connect(servers.port));
    redis.client = user.client;
    return async () => {
      user.close();
      await servers.stop();
    };
  });
  return redis;
}
