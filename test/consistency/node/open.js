// Opens a node's cache as a user would: through the built package, with a client's defaults.
import { once } from 'node:events';
import { releasedUrl } from '../../released/index.js';

const TODAY = { manager: 'manager/index.js', redis: 'redis.js', disk: 'disk.js' };
const ignore = () => {};

export async function openCache({ build, client, address, storeOptions, cacheOptions }, loader) {
  const entry = (name) =>
    import(build === 'released' ? releasedUrl(name) : `../../../dist/esm/${TODAY[name]}`);
  const store = address.path
    ? (await entry('disk')).diskStore({ path: address.path, ...storeOptions })
    : (await entry('redis')).redisStore({
        client: await connect(client, address),
        ...storeOptions,
      });
  const manager = (await entry('manager')).createCacheManager({ onError: ignore });
  return manager.createCache('test', { ...cacheOptions, loader, store });
}

async function connect(name, { server, cluster, sentinels, master }) {
  const library = await import(name);
  if (name === 'redis') {
    const client = cluster
      ? library.createCluster({ rootNodes: cluster.map((socket) => ({ socket })) })
      : library.createClient({ socket: server });
    await client.on('error', ignore).connect();
    return client;
  }
  const client = cluster
    ? new library.Cluster(cluster)
    : new library.Redis(server ?? { sentinels, name: master });
  await once(client.on('error', ignore), 'ready');
  return client;
}
