// A hit must skip no `preHandler` hook, since that is where many applications authenticate, and a
// payload must be recorded before any `onSend` hook has had it. But Fastify has no way to ask for
// the last or the first place among a route's hooks, and `onRoute` misses the routes that are
// declared before the plugin has loaded. So the hooks are put into a route's finished lists, on its
// first request. This file is all that knows Fastify's private state, and it fails loudly if that
// is not as it expects.
import { randomUUID } from 'node:crypto';
import { isReference } from '../../support/checks.js';

/** Fastify's own record of a route. */
interface RouteContext {
  preHandler: unknown[] | null;
  onSend: unknown[] | null;
  readonly config?: { readonly url?: string } & Partial<Record<symbol, string>>;
}

/** What `onRoute` is told. */
export interface RouteOptions {
  readonly url: string;
  readonly constraints?: object;
  config?: object;
}

export interface Route {
  /** Tells it from the other routes that its URLs may lead to, or is empty. */
  readonly name: string;
  readonly hasOnSend: boolean;
}

export interface Hooks {
  readonly beforeHandler: unknown;
  readonly beforeOnSend: unknown;
  readonly afterOnSend: unknown;
}

export class Routes {
  private readonly known = new WeakMap<RouteContext, Route>();
  private readonly nameKey = Symbol('cortado.route');
  private contextKey: symbol | undefined;
  private hasConstraints: boolean | undefined;
  private readonly printRoutes: () => string;

  constructor(printRoutes: () => string) {
    this.printRoutes = printRoutes;
  }

  /** Names a route as it is declared, in a way that every process agrees on. */
  declare(options: RouteOptions): void {
    const constraints = Object.entries(options.constraints ?? {}).map(
      ([name, value]) =>
        `${name}=${Symbol.search in Object(value) ? value : JSON.stringify(value)}`,
    );
    const name = constraints.length > 0 ? [options.url, ...constraints.sort()].join(' ') : '';
    options.config = { ...options.config, [this.nameKey]: name };
  }

  /** The route that a request is on, unless `callNotFound` has moved it to one without our hooks. */
  of(request: object): Route | undefined {
    return this.known.get(this.contextOf(request));
  }

  /** Gives the request's route the hooks, unless it has them. */
  hook(request: object, hooks: Hooks): void {
    const context = this.contextOf(request);
    if (this.known.has(context)) return;
    if (!isReference(context) || context.preHandler === undefined || context.onSend === undefined) {
      throw new Error('fastifyCache does not know this version of Fastify. Use Fastify 5.');
    }
    const { preHandler, onSend } = context;
    context.preHandler = [...(preHandler ?? []), hooks.beforeHandler];
    if (onSend) context.onSend = [hooks.beforeOnSend, ...onSend, hooks.afterOnSend];
    this.known.set(context, { name: this.nameOf(context), hasOnSend: onSend !== null });
  }

  private nameOf({ config }: RouteContext): string {
    const declared = config?.[this.nameKey];
    if (declared !== undefined) return declared;
    // Constraints are printed as JSON. Without any, a URL has only one route.
    this.hasConstraints ??= this.printRoutes().includes('{"');
    if (!this.hasConstraints) return '';
    // Of a route that was declared before the plugin had loaded, nothing tells the constraints.
    return config?.url === undefined ? 'not found' : randomUUID();
  }

  private contextOf(request: object): RouteContext {
    this.contextKey ??= Object.getOwnPropertySymbols(request).find(
      ({ description }) => description === 'fastify.context',
    );
    return this.contextKey && Reflect.get(request, this.contextKey);
  }
}
