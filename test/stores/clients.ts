// Each supported Redis client, connected with its default settings as a user would.
import { once } from 'node:events';
import { Cluster, Redis } from 'ioredis';
import { Cluster as Cluster5, Redis as Redis5 } from 'ioredis-5';
import { Redis as Valkey, Cluster as ValkeyCluster } from 'iovalkey';
import * as nodeRedis from 'redis';
import * as nodeRedis5 from 'redis-5';
import { onTestFinished } from 'vitest';
import { HOST, type RedisSentinelSet } from './redis-servers.js';

const ignore = () => {};
const seeds = (ports: number[]) => ports.map((port) => ({ host: HOST, port }));

async function ready(client: Redis | Cluster | Valkey | ValkeyCluster) {
  await once(client, 'ready');
  (client as Redis).on('error', ignore);
  return { client, close: () => client.disconnect() };
}

async function connected<Client extends { connect(): Promise<unknown>; destroy(): void }>(
  client: Client,
) {
  await client.connect();
  return { client, close: () => client.destroy() };
}

export const CLIENTS = {
  ioredis: {
    connect: (port: number, options = {}) => ready(new Redis({ host: HOST, port, ...options })),
    connectCluster: (ports: number[], options = {}) => ready(new Cluster(seeds(ports), options)),
  },
  iovalkey: {
    connect: (port: number, options = {}) => ready(new Valkey({ host: HOST, port, ...options })),
    connectCluster: (ports: number[], options = {}) =>
      ready(new ValkeyCluster(seeds(ports), options)),
  },
  redis: {
    connect: (port: number, options = {}) =>
      connected(
        nodeRedis.createClient({ socket: { host: HOST, port }, ...options }).on('error', ignore),
      ),
    connectCluster: (ports: number[], options = {}) => {
      const rootNodes = seeds(ports).map((socket) => ({ socket }));
      return connected(nodeRedis.createCluster({ rootNodes, ...options }).on('error', ignore));
    },
  },
};

export type ClientName = keyof typeof CLIENTS;
export const CLIENT_NAMES = Object.keys(CLIENTS) as ClientName[];

// Every supported major version, for the tests of what differs between them. These clients are
// made but not connected, and end with the test.

function ending(client) {
  onTestFinished(() => (client.destroy ? client.isOpen && client.destroy() : client.disconnect()));
  return client.on('error', ignore);
}

const ioredisKinds = (Single, Many) => ({
  single: (port: number, options = {}) =>
    ending(new Single({ host: HOST, port, lazyConnect: true, ...options })),
  cluster: (ports: number[], options = {}) =>
    ending(new Many(seeds(ports), { lazyConnect: true, ...options })),
  sentinel: ({ name, ports }: RedisSentinelSet, options = {}) =>
    ending(new Single({ name, sentinels: seeds(ports), lazyConnect: true, ...options })),
});

const nodeRedisKinds = (library) => ({
  single: (port: number, options = {}) =>
    ending(library.createClient({ socket: { host: HOST, port }, ...options })),
  pool: (port: number, options = {}) =>
    ending(library.createClientPool({ socket: { host: HOST, port }, ...options })),
  cluster: (ports: number[], options = {}) =>
    ending(
      library.createCluster({ rootNodes: seeds(ports).map((socket) => ({ socket })), ...options }),
    ),
  sentinel: ({ name, ports }: RedisSentinelSet, options = {}) =>
    ending(library.createSentinel({ name, sentinelRootNodes: seeds(ports), ...options })),
});

export const IOREDIS = {
  'ioredis 6': ioredisKinds(Redis, Cluster),
  'ioredis 5': ioredisKinds(Redis5, Cluster5),
  iovalkey: ioredisKinds(Valkey, ValkeyCluster),
};
export const NODE_REDIS = {
  'redis 6': nodeRedisKinds(nodeRedis),
  'redis 5': nodeRedisKinds(nodeRedis5),
};
export const VERSIONS = { ...IOREDIS, ...NODE_REDIS };

export async function connect<Client extends { connect(): Promise<unknown> }>(client: Client) {
  await client.connect();
  return client;
}
