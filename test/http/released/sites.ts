// The sites whose records are in records.json, which release 0.1.0 wrote. Stores outlive releases,
// so never edit either: add to them.
import { gzipSync } from 'node:zlib';
import fastifyCompress from '@fastify/compress';
import compression from 'compression';
import cors from 'cors';
import express from 'express';
import Fastify from 'fastify';
import helmet from 'helmet';
import { Hono } from 'hono';
import { cachedFetch, honoCache } from '../../../src/http/index.js';
import { cacheMiddleware, fastifyCache } from '../../../src/http/node/index.js';
import { clientOf, listen } from '../support/loopback.js';

const HEADERS = { 'cache-control': 'max-age=60', 'cache-tag': 'pages', etag: '"1"' };
const REQUEST = { host: 'shop.test', origin: 'https://a.test', 'accept-encoding': 'gzip' };

async function fromWeb(response) {
  const bytes = Buffer.from(await response.arrayBuffer());
  return { headers: Object.fromEntries(response.headers), bytes };
}

/** Each makes one request of a site whose handler would say `text`. */
export const SITES = {
  async 'Express among its middleware'(options, text) {
    const app = express().use(
      helmet(),
      cors({ origin: true }),
      cacheMiddleware(options),
      compression({ threshold: 0 }),
    );
    app.use((_request, response) => response.set(HEADERS).send(text));
    return clientOf((await listen(app)).port).get('/page?q=1', REQUEST);
  },
  async 'Express behind a proxy'(options, text) {
    const app = express().set('trust proxy', true).use(cacheMiddleware(options));
    app.use((_request, response) => response.set(HEADERS).send(text));
    return clientOf((await listen(app)).port).get('/', {
      ...REQUEST,
      'x-forwarded-proto': 'https',
    });
  },
  async 'Fastify with a compressor'(options, text) {
    const app = Fastify();
    await app.register(fastifyCompress, { threshold: 0 }).register(fastifyCache, options);
    app.get('/', (_request, reply) => reply.headers(HEADERS).send(text));
    const { headers, rawPayload } = await app.inject({ url: '/', headers: REQUEST });
    return { headers, bytes: rawPayload };
  },
  async 'Hono with a body that is encoded without Vary'(options, text) {
    const headers = { ...HEADERS, 'content-encoding': 'gzip' };
    const app = new Hono()
      .use(honoCache(options))
      .get('/', (context) => context.body(gzipSync(text), 200, headers));
    return fromWeb(await app.request('http://shop.test/', { headers: REQUEST }));
  },
  async 'a private cachedFetch'(options, text) {
    const get = cachedFetch(() => new Response(text, { headers: HEADERS }), {
      ...options,
      mode: 'private',
    });
    return fromWeb(
      await get('https://shop.test/me', { headers: { authorization: 'Bearer a', cookie: 'id=a' } }),
    );
  },
};
