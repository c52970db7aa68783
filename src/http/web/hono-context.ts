// A Hono context holds one response, and by the time of a refresh that is the stale one, which the
// middleware in front may still be working on. So the rest of the route runs on a second context.

type Next = () => Promise<void>;
type Handler = (context: never, next: Next) => unknown;

/** The part of Hono's `Context` that the cache needs to name. */
export interface HonoContext {
  /** Hono's request, which wraps the standard one. */
  readonly req: { raw: Request };
  /** The response so far. */
  res: Response | undefined;
  /** Whether a handler has given the response. */
  readonly finalized: boolean;
  /** Makes a response with the headers that have been set so far. */
  newResponse(body: null): Response;
}

/** The rest of what it uses. Hono's own types for these are too generic to be matched by shape. */
interface FullContext extends HonoContext {
  readonly req: { raw: Request; routeIndex: number; matchedRoutes?: { handler: Handler }[] };
  readonly env: unknown;
  readonly var: unknown;
  readonly executionCtx: { waitUntil(work: Promise<unknown>): void };
  get: unknown;
  set: unknown;
  status(status: number): void;
  header(name: string, value: string, options: { append: boolean }): void;
  newResponse(body: Response['body']): Response;
  render(...content: unknown[]): Response | Promise<Response>;
  setRenderer(renderer: FullContext['render']): void;
  getLayout(): unknown;
  setLayout(layout: unknown): void;
}

/** The host's way to wait for work after the response, if it has one. */
export function executionOf(context: HonoContext): FullContext['executionCtx'] | undefined {
  try {
    return (context as FullContext).executionCtx;
  } catch {
    // Hono throws where there is none.
    return undefined;
  }
}

/**
 * A function that runs the handlers after `middleware` on their own. There is none if other code
 * has wrapped the middleware, since that code's part of the chain would be skipped.
 */
export function restOfRoute(
  context: HonoContext,
  middleware: Handler,
  front: Headers,
  forwarded: WeakSet<object>,
): ((request: Request) => Promise<Response>) | undefined {
  const original = context as FullContext;
  const { matchedRoutes: routes, routeIndex: position } = original.req;
  if (routes?.[position]?.handler !== middleware || !matchResultOf(original.req)) return undefined;
  const { status } = original.newResponse(null);

  return async (request) => {
    const fork = forkOf(original, request, front, status);
    forwarded.add(fork);
    const run = async (index: number): Promise<void> => {
      if (index === routes.length) return;
      // Path parameters are looked up by this index.
      fork.req.routeIndex = index;
      const result = await routes[index].handler(fork as never, () => run(index + 1));
      if (result && !fork.finalized) fork.res = result as Response;
    };
    await run(position + 1);
    return (fork.finalized && fork.res) || notFound();
  };
}

/** The application's own page for this is out of reach, so the next request must ask for it. */
function notFound(): Response {
  return new Response(null, { status: 404, headers: { 'cache-control': 'no-store' } });
}

function forkOf(
  original: FullContext,
  request: Request,
  front: Headers,
  status: number,
): FullContext {
  const Context = original.constructor as new (request: Request, options: object) => FullContext;
  const fork = new Context(request, {
    env: original.env,
    executionCtx: executionOf(original),
    path: Reflect.get(original.req, 'path'),
    matchResult: matchResultOf(original.req),
    notFoundHandler: notFound,
  });
  // Variables are shared, since a renderer that was set earlier reads them from the original.
  Object.defineProperty(Object.assign(fork, { get: original.get, set: original.set }), 'var', {
    get: () => original.var,
  });
  front.forEach((value, name) => {
    fork.header(name, value, { append: true });
  });
  fork.status(status);
  fork.setLayout(original.getLayout());
  fork.setRenderer(async (...content) => {
    // What it renders comes with the stale response's headers, of which only the type is its own.
    const { body, headers } = await original.render(...content);
    fork.header('content-type', headers.get('content-type') ?? 'text/html', { append: false });
    return fork.newResponse(body);
  });
  return fork;
}

/** The router's findings, which Hono keeps under the only symbol of its request class. */
function matchResultOf(request: object): unknown {
  const [symbol] = Object.getOwnPropertySymbols(Object.getPrototypeOf(request));
  return symbol && Reflect.get(request, symbol);
}
