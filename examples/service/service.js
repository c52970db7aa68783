// A product service: a slow backend behind a loading cache.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { createCache } from 'cortado';

export const BACKEND_DELAY = 20;

export async function startService({ maximumSize, evictionPolicy }) {
  const products = createCache({
    maximumSize,
    evictionPolicy,
    expireAfterWrite: '10m',
    recordStats: true,
    loader: async (id, { signal }) => {
      await sleep(BACKEND_DELAY, undefined, { signal });
      return JSON.stringify({ id, name: `Product ${id}` });
    },
  });

  const server = createServer(async (request, response) => {
    const id = /^\/products\/(\d+)$/.exec(request.url)?.[1];
    if (id === undefined) {
      response.writeHead(404).end();
      return;
    }
    // A client may ask for something fresher, and the others keep what is cached.
    const seconds = /max-age=(\d+)/.exec(request.headers['cache-control'] ?? '')?.[1];
    try {
      const body = await products.getOrLoad(id, { maxAge: seconds && `${seconds}s` });
      response.writeHead(200, { 'content-type': 'application/json' }).end(body);
    } catch {
      response.writeHead(502).end();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    port: server.address().port,
    stats: () => products.stats(),
    close() {
      products.close();
      server.close();
      server.closeAllConnections();
    },
  };
}
