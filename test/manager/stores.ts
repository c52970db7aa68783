import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { diskStore } from '../../src/stores/disk/index.js';
import { redisStore } from '../../src/stores/redis/index.js';
import { CLIENTS } from '../stores/clients.js';
import { hasRedis, startRedis } from '../stores/redis-servers.js';

export const STORES = hasRedis ? ['disk', 'Redis'] : ['disk'];

/** Only the tests of faults should ever meet a deadline, however busy the machine is. */
const PATIENT = { timeout: '30s', maximumStaleness: '2m' };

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
  const redis = useRedis();
  return (prefix = randomUUID()) => ({
    store: (options = {}) => redisStore({ client: redis.client, prefix, ...PATIENT, ...options }),
  });
}

/** A server and a client for the enclosing suite. */
export function useRedis() {
  const redis = { server: undefined, client: undefined };
  beforeAll(async () => {
    redis.server = await startRedis();
    redis.client = (await CLIENTS.ioredis.connect(redis.server.port)).client;
  });
  afterAll(async () => {
    redis.client.disconnect();
    await redis.server.stop();
  });
  return redis;
}
