// node server.js NAME BYTES: serves one page on loopback, and tells its parent the port.
import { createServer } from 'node:http';
import { cacheMiddleware } from '../../dist/esm/http/node/index.js';
import { createCacheManager } from '../../dist/esm/manager/index.js';
import { HEADERS } from './page.js';

const [name, size] = process.argv.slice(2);
const body = Buffer.alloc(Number(size), 'x');
const headers = { ...HEADERS, 'content-length': String(body.length) };

let calls = 0;
function handler(_request, response) {
  if (++calls > 1) throw new Error(`${name} missed, so this would not be a measure of hits.`);
  // apicache does not store headers that are given to `writeHead`.
  response.setHeaders(new Map(Object.entries(headers))).end(body);
}

const plain = (cache) => (request, response) =>
  cache(request, response, () => handler(request, response));

async function underExpress(cache) {
  const { default: express } = await import('express');
  return express().use(cache).get('/page', handler);
}

const SERVERS = {
  bare() {
    // The same bytes as a hit, the cache's own headers included.
    const date = new Date().toUTCString();
    const all = { ...headers, date, age: '0', 'cache-status': 'cortado; hit; ttl=3600' };
    return (_request, response) => response.writeHead(200, all).end(body);
  },
  cortado: () => plain(cacheMiddleware()),
  'cortado, managed': () => {
    const cache = createCacheManager().createCache('pages', { maximumSize: 1000 });
    return plain(cacheMiddleware({ cache }));
  },
  'express cortado': () => underExpress(cacheMiddleware()),
  'express apicache': async () =>
    underExpress((await import('apicache')).default.middleware('1 hour')),
};

// Connections stand idle during the other servers' turns.
const server = createServer({ keepAliveTimeout: 60_000 }, await SERVERS[name]());
server.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.exit());
