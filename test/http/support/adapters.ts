// Each adapter on its real framework, with the same things around it: a middleware in front that
// numbers the requests, and behind it a handler that is written once, from `Request` to `Response`.
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { getRequestListener } from '@hono/node-server';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { cachedFetch, honoCache } from '../../../src/http/index.js';
import { cacheMiddleware, fastifyCache } from '../../../src/http/node/index.js';

function toRequest({ method, url, headers }) {
  return new Request(`http://${headers.host}${url}`, { method, headers });
}

async function writeOut(handler, incoming, outgoing) {
  const { status, headers, body } = await handler(toRequest(incoming));
  outgoing.statusCode = status;
  for (const [name, value] of headers) outgoing.appendHeader(name, value);
  if (body) await pipeline(Readable.fromWeb(body), outgoing).catch(() => {});
  else outgoing.end();
}

export function onNode(options, handler, nextId) {
  const cache = cacheMiddleware(options);
  const listener = async (request, response) => {
    response.setHeader('x-request-id', nextId());
    try {
      await cache(request, response, () => writeOut(handler, request, response));
    } catch {
      response.writeHead(500).end();
    }
  };
  return { cache, listener };
}

export function onExpress(options, handler, nextId) {
  const cache = cacheMiddleware(options);
  const listener = express()
    .use((_request, response, next) => {
      response.set('x-request-id', nextId());
      next();
    })
    .use(cache)
    .use((request, response) => writeOut(handler, request, response));
  return { cache, listener };
}

export async function onFastify(options, handler, nextId, app = Fastify()) {
  app.addHook('onRequest', async (_request, reply) => {
    reply.header('x-request-id', nextId());
  });
  await app.register(fastifyCache, options);
  app.all('/*', async (request, reply) => {
    const { status, headers, body } = await handler(toRequest(request));
    for (const [name, value] of headers) reply.header(name, value);
    return reply.code(status).send(body ? Readable.fromWeb(body) : undefined);
  });
  await app.ready();
  return { cache: app.httpCache, listener: app.routing };
}

export function onHono(options, handler, nextId) {
  const cache = honoCache(options);
  const app = new Hono()
    .use((context, next) => {
      context.header('x-request-id', nextId());
      return next();
    })
    .use(cache)
    .all('*', async (context) => {
      const response = await handler(context.req.raw);
      return context.newResponse(response.body, response);
    })
    .onError((_error, context) => context.text('failed', 500));
  return { cache, listener: getRequestListener(app.fetch) };
}

export function onFetch(options, handler, nextId) {
  const cache = cachedFetch(handler, options);
  const serve = async (request) => {
    const id = nextId();
    const response = await cache(request);
    response.headers.set('x-request-id', id);
    return response;
  };
  const listener = (incoming, outgoing) =>
    writeOut(serve, incoming, outgoing).catch(() => outgoing.writeHead(500).end());
  return { cache, listener };
}
