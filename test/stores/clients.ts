// Each supported Redis client, connected with its default settings as a user would.
import { once } from 'node:events';
import { Cluster, Redis } from 'ioredis';
import { Redis as Valkey, Cluster as ValkeyCluster } from 'iovalkey';
import { createClient, createCluster } from 'redis';
import { HOST } from './redis-servers.js';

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
      connected(createClient({ socket: { host: HOST, port }, ...options }).on('error', ignore)),
    connectCluster: (ports: number[], options = {}) => {
      const rootNodes = seeds(ports).map((socket) => ({ socket }));
      return connected(createCluster({ rootNodes, ...options }).on('error', ignore));
    },
  },
};

export type ClientName = keyof typeof CLIENTS;
export const CLIENT_NAMES = Object.keys(CLIENTS) as ClientName[];
