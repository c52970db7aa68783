import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { CLIENT_NAMES, CLIENTS } from './clients.js';
import { conformance } from './conformance/index.js';
import { diskSite } from './disk-site.js';
import { range } from './fixture.js';
import { hasRedis, startCluster, startRedis } from './redis-servers.js';
import { redisSite } from './redis-site.js';

describe('on disk', () => conformance(diskSite));

describe.skipIf(!hasRedis).each(['standalone', 'Cluster'])('on Redis, %s', (topology) => {
  let servers: Awaited<ReturnType<typeof startRedis | typeof startCluster>>;
  beforeAll(async () => {
    servers = await (topology === 'Cluster' ? startCluster() : startRedis());
  });
  afterAll(() => servers.stop());

  describe.each(CLIENT_NAMES)('with %s', (name) => {
    const { connect, connectCluster } = CLIENTS[name];
    const connectWith = (options: object) =>
      'ports' in servers ? connectCluster(servers.ports, options) : connect(servers.port, options);
    let user: Awaited<ReturnType<typeof connectWith>>;
    beforeAll(async () => {
      user = await connectWith({});
    });
    afterAll(() => user.close());

    conformance(() => redisSite(user.client));

    // Each client ignores the names that are another's.
    test.each([
      { enableAutoPipelining: true },
      { enableOfflineQueue: false, disableOfflineQueue: true },
      { keyPrefix: 'app*:' },
      { stringNumbers: true },
      { scaleReads: 'all', useReplicas: true },
    ])('a client with %o works', async (options) => {
      const { client, close } = await connectWith(options);
      onTestFinished(close);
      const cache = redisSite(client).open();
      await cache.setAll(range(50));
      expect([cache.connection.isCoherent(), await cache.ids()]).toEqual([true, range(50)]);
      await cache.connection.clear();
      expect([await cache.get(1), cache.errors]).toEqual([undefined, []]);
    });
  });
});
