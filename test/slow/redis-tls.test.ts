import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hasOpenssl, makeCertificate } from '../stores/certificate.js';
import { connect, IOREDIS, NODE_REDIS } from '../stores/clients.js';
import { eventually } from '../stores/fixture.js';
import { fleet, hears } from '../stores/redis-nodes.js';
import {
  HOST,
  hasRedis,
  type RedisCluster,
  type RedisSentinelSet,
  type RedisServer,
  startCluster,
  startRedis,
  startSentinelSet,
} from '../stores/redis-servers.js';

describe.skipIf(!hasRedis || !hasOpenssl)('over TLS', () => {
  let folder: string;
  let ca: Buffer;
  let server: RedisServer;
  let cluster: RedisCluster;
  let set: RedisSentinelSet;
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'cortado-tls-'));
    const { settings, ...certificate } = makeCertificate(folder);
    ca = certificate.ca;
    [server, cluster, set] = await Promise.all([
      startRedis(settings),
      startCluster({ settings }),
      startSentinelSet({ settings, sentinelSettings: settings, downAfter: 60_000 }),
    ]);
  }, 60_000);
  afterAll(async () => {
    await Promise.all([server, cluster, set].map((each) => each.stop()));
    rmSync(folder, { recursive: true });
  });

  async function bothWays(make: () => { connect(): Promise<unknown> }) {
    const open = fleet();
    const [node, peer] = [open(await connect(make())), open(await connect(make()))];
    await hears(node, peer);
    await peer.cache.clear();
    await eventually(async () => expect(await node.cache.get('heard')).toBeUndefined());
    expect([node.errors, peer.errors]).toEqual([[], []]);
  }

  test.each(Object.entries(IOREDIS))('nodes of %s hear each other', async (_, kinds) => {
    const tls = { ca };
    await bothWays(() => kinds.single(server.port, { tls }));
    await bothWays(() => kinds.cluster(cluster.ports, { redisOptions: { tls } }));
    await bothWays(() =>
      kinds.sentinel(set, { tls, sentinelTLS: tls, enableTLSForSentinelMode: true }),
    );
  });

  test.each(Object.entries(NODE_REDIS))('nodes of %s hear each other', async (_, kinds) => {
    const secure = () => ({ socket: { tls: true, ca } });
    const byUrl = () => ({ url: `rediss://${HOST}:${server.port}`, ...secure() });
    await bothWays(() => kinds.single(server.port, byUrl()));
    await bothWays(() => kinds.pool(server.port, byUrl()));
    await bothWays(() => kinds.cluster(cluster.ports, { defaults: secure() }));
    await bothWays(() =>
      kinds.sentinel(set, { nodeClientOptions: secure(), sentinelClientOptions: secure() }),
    );
  });
});
