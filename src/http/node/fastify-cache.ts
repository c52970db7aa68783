import type { IncomingMessage, ServerResponse } from 'node:http';
// Only so that the declaration below is checked here. It leaves no trace in the built package.
import type {} from 'fastify';
import { HttpCache } from '../http-cache.js';
import type { HttpCacheControls, HttpCacheOptions } from '../options.js';
import { answer, type Exchange } from './answer.js';
import { beforeHandler } from './fastify-hooks.js';
import type { Routed } from './request.js';

declare module 'fastify' {
  interface FastifyInstance {
    /** Purges the cache that `fastifyCache` added. */
    httpCache: HttpCacheControls;
  }
}

type Hook = (
  request: Routed & { raw: IncomingMessage },
  reply: Exchange['holder'] & { raw: ServerResponse },
  done: () => void,
) => void;

/** The part of a Fastify instance that the plugin uses. */
interface Instance {
  addHook(name: 'onRequest', hook: Hook): unknown;
  decorate(name: 'httpCache', controls: HttpCacheControls): unknown;
}

/** Fastify hands a plugin these options of `register` along with its own. */
type RegisterOptions = Partial<Record<'prefix' | 'logLevel' | 'logSerializers', unknown>>;

async function plugin(instance: object, options: HttpCacheOptions): Promise<void> {
  const { prefix, logLevel, logSerializers, ...own }: HttpCacheOptions & RegisterOptions = options;
  const cache = new HttpCache(own, 'fastifyCache');
  const fastify = instance as Instance;
  fastify.decorate('httpCache', cache.controls);
  const hook: Hook = (request, reply, next) => {
    const { raw: response } = reply;
    answer(cache, { request: request.raw, response, routed: request, holder: reply, next });
  };
  fastify.addHook('onRequest', beforeHandler(hook));
}

/**
 * A Fastify plugin that puts an HTTP cache in front of the routes in the scope that registers it,
 * and adds `httpCache` to that scope. It runs after every `preHandler` hook. A bad option rejects
 * the registration.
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
