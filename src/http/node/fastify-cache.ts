import type { IncomingMessage } from 'node:http';
// Only so that the declaration below is checked here. It leaves no trace in the built package.
import type {} from 'fastify';
import { HttpCache } from '../http-cache.js';
import type { HttpCacheControls, HttpCacheOptions } from '../options.js';
import { answer } from './answer.js';
import { type FastifyReply, ReplyWrapper, SENT } from './fastify-reply.js';
import { type RouteOptions, Routes } from './fastify-routes.js';
import type { Routed } from './request.js';

declare module 'fastify' {
  interface FastifyInstance {
    /** Purges the cache that `fastifyCache` added. */
    httpCache: HttpCacheControls;
  }
}

type FastifyRequest = Routed & { readonly raw: IncomingMessage };
type Done = (error?: unknown, payload?: unknown) => void;
type Hook = (request: FastifyRequest, reply: FastifyReply, done: Done) => void;
type PayloadHook = (
  request: FastifyRequest,
  reply: FastifyReply,
  payload: unknown,
  done: Done,
) => void;

/** The part of a Fastify instance that the plugin uses. */
interface Instance {
  addHook(name: 'onRequest', hook: Hook): unknown;
  addHook(name: 'onError', hook: PayloadHook): unknown;
  addHook(name: 'onRoute', hook: (options: RouteOptions) => void): unknown;
  decorate(name: 'httpCache', controls: HttpCacheControls): unknown;
  printRoutes(): string;
}

/** Fastify hands a plugin these options of `register` along with its own. */
type RegisterOptions = Partial<Record<'prefix' | 'logLevel' | 'logSerializers', unknown>>;

async function plugin(instance: object, options: HttpCacheOptions): Promise<void> {
  const { prefix, logLevel, logSerializers, ...own }: HttpCacheOptions & RegisterOptions = options;
  const cache = new HttpCache(own, 'fastifyCache');
  const fastify = instance as Instance;
  fastify.decorate('httpCache', cache.controls);
  const routes = new Routes(() => fastify.printRoutes());
  const wrappers = new WeakMap<FastifyReply, ReplyWrapper>();

  const beforeHandler: Hook = (request, reply, next) => {
    const route = routes.of(request);
    // A request that `callNotFound` has turned away must not be answered with the page.
    if (!route || wrappers.has(reply)) return next();
    const wrapper = new ReplyWrapper(reply, route);
    wrappers.set(reply, wrapper);
    answer(cache, { request: request.raw, response: reply.raw, routed: request, wrapper, next });
  };
  const beforeOnSend: PayloadHook = (_request, reply, given, done) => {
    const payload = wrappers.get(reply)?.beforeOnSend(given);
    if (payload !== SENT) done(null, payload);
  };
  const afterOnSend: PayloadHook = (_request, reply, payload, done) =>
    done(null, wrappers.get(reply)?.afterOnSend(payload));

  fastify.addHook('onRequest', (request, _reply, done) => {
    try {
      routes.hook(request, { beforeHandler, beforeOnSend, afterOnSend });
    } catch (error) {
      return done(error);
    }
    return done();
  });
  fastify.addHook('onError', (_request, reply, _error, done) => {
    wrappers.get(reply)?.noteError();
    done();
  });
  fastify.addHook('onRoute', (route) => routes.declare(route));
}

/**
 * A Fastify plugin that puts an HTTP cache in front of the routes in the scope that registers it,
 * and adds `httpCache` to that scope. It runs after every `preHandler` hook, and a hit passes the
 * `onSend` hooks. A bad option rejects the registration.
 *
 * @example
 * await app.register(fastifyCache, { ttl: '30s' });
 * await app.httpCache.purgeTag('products');
 */
export const fastifyCache: (instance: object, options: HttpCacheOptions) => Promise<void> =
  /* @__PURE__ */ Object.assign(plugin, {
    // Without this, Fastify would keep the hook to a scope of its own, which has no routes.
    [Symbol.for('skip-override')]: true,
    [Symbol.for('fastify.display-name')]: 'cortado',
  });
