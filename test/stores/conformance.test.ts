import { afterAll, beforeAll, describe } from 'vitest';
import { CLIENT_NAMES, CLIENTS } from './clients.js';
import { conformance } from './conformance/index.js';
import { diskSite } from './disk-site.js';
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
    let user: Awaited<ReturnType<typeof connect>>;
    beforeAll(async () => {
      user = await ('ports' in servers ? connectCluster(servers.ports) : connect(servers.port));
    });
    afterAll(() => user.close());

    conformance(() => redisSite(user.client));
  });
});
