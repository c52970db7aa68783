// A hit must skip no `preHandler` hook, since that is where many applications authenticate. But
// Fastify runs a plugin's hook before those of later plugins, of inner scopes and of the route, and
// `onRoute` misses the routes that are declared before the plugin has loaded. So the hook is put at
// the end of a route's finished list instead, on that route's first request.
import { isReference } from '../../support/checks.js';

type Hook<Request, Reply> = (request: Request, reply: Reply, done: (error?: Error) => void) => void;

/** Fastify's own record of a route. */
interface RouteContext {
  preHandler: unknown[] | null;
}

/** An `onRequest` hook that makes `hook` the last to run before each route's handler. */
export function beforeHandler<Request extends object, Reply>(
  hook: Hook<Request, Reply>,
): Hook<Request, Reply> {
  const hooked = new WeakSet<RouteContext>();
  let key: symbol | undefined;
  const routeOf = (request: object) => (key && Reflect.get(request, key)) as RouteContext;

  // `callNotFound` runs the hooks of the 404 route on a context that is derived from it. A request
  // that was turned away like that must not be answered with the page.
  const last: Hook<Request, Reply> = (request, reply, done) =>
    hooked.has(routeOf(request)) ? hook(request, reply, done) : done();

  return (request, _reply, done) => {
    key ??= Object.getOwnPropertySymbols(request).find(
      ({ description }) => description === 'fastify.context',
    );
    const route = routeOf(request);
    if (!hooked.has(route)) {
      if (!isReference(route) || route.preHandler === undefined) {
        return done(
          new Error('fastifyCache does not know this version of Fastify. Use Fastify 5.'),
        );
      }
      route.preHandler = [...(route.preHandler ?? []), last];
      hooked.add(route);
    }
    return done();
  };
}
