import { describe, expect, onTestFinished, test } from 'vitest';
import { connect, IOREDIS } from './clients.js';
import { eventually, range } from './fixture.js';
import { coherent, fleet, type Node } from './redis-nodes.js';
import { hasRedis, startRedis } from './redis-servers.js';

const failuresOf = ({ cache }: Node) => cache.storeStatus()?.failureCount ?? 0;

describe.skipIf(!hasRedis)('onError', () => {
  test('hears of each outage once, whether or not the cache is read', async () => {
    const server = await startRedis();
    onTestFinished(server.stop);
    const client = await connect(IOREDIS['ioredis 6'].single(server.port));
    const open = fleet();
    const [busy, idle] = [open(client), open(client)];
    await Promise.all([busy.cache.get('first'), idle.cache.get('first')]);
    for (const outages of [1, 2]) {
      await Promise.all([coherent(busy), coherent(idle)]);
      const before = failuresOf(busy);
      await server.kill();
      for (const key of range(3)) await busy.cache.get(key);
      // Those three and a heartbeat.
      await eventually(() => expect(failuresOf(busy)).toBeGreaterThan(before + 3));
      await eventually(() => expect(idle.errors).toHaveLength(outages));
      expect(busy.errors).toHaveLength(outages);
      expect(busy.errors[outages - 1].message).toMatch(/^Cache "test": /);
      await server.restart();
    }
  });
});
