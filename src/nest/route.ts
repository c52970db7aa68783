// What a handler's decorators say of it. The names and numbers are those of `@nestjs/common`, which
// does not export them.

import type { ExecutionContext } from '@nestjs/common';
import type { Untyped } from '../support/untyped.js';
import { type CacheResponseOptions, OPTIONS } from './options.js';

const ARGUMENTS = '__routeArguments__';
const SERVER_SENT_EVENTS = '__sse__';
const VERSION = '__version__';
const REQUEST = 0;
const RESPONSE = 1;
const NEXT = 2;

/** The other kinds of parameter are the request itself, or come from its URL. */
const READERS: Record<number, (request: Untyped, name: string | undefined) => unknown> = {
  3: (request) => request.body,
  6: ({ headers }, name) => (name ? headers[name.toLowerCase()] : { ...headers }),
  11: (request) => request.ip,
  12: (request) => request.rawBody,
  // Plain and signed cookies.
  14: ({ headers }) => headers.cookie,
  15: ({ headers }) => headers.cookie,
};

type Input = (request: Untyped, context: ExecutionContext) => unknown;

export interface Route {
  /** Tells apart the handlers of one URL, as under versioning by a header. */
  readonly id: string;
  readonly options: CacheResponseOptions;
  /** Each reads an argument of the handler that the URL does not determine. */
  readonly inputs: readonly Input[];
  /** Whether the handler has `@Req()`, and so may read anything. */
  readonly takesRequest: boolean;
}

const routes = /* @__PURE__ */ new WeakMap<object, Map<object, Route | undefined>>();

/** `undefined` if the handler's responses are never cached. */
export function routeOf(context: ExecutionContext): Route | undefined {
  const controller = context.getClass();
  const handler = context.getHandler();
  const known = routes.get(controller) ?? new Map<object, Route | undefined>();
  if (!known.has(handler)) routes.set(controller, known.set(handler, read(controller, handler)));
  return known.get(handler);
}

function read(controller: Untyped, handler: object): Route | undefined {
  const own = Reflect.getMetadata(OPTIONS, handler);
  const inherited = Reflect.getMetadata(OPTIONS, controller);
  if ((own ?? inherited) === false || Reflect.getMetadata(SERVER_SENT_EVENTS, handler)) {
    return undefined;
  }
  const name = nameOf(controller.prototype, handler);
  if (name === undefined) return undefined;

  const inputs: Input[] = [];
  let takesRequest = false;
  const parameters = Reflect.getMetadata(ARGUMENTS, controller, name) ?? {};
  for (const [key, { data, factory }] of Object.entries<Untyped>(parameters)) {
    const kind = Number(key.split(':')[0]);
    // It answers for itself, or may set what a hit would leave out.
    if (kind === RESPONSE || kind === NEXT) return undefined;
    if (kind === REQUEST) takesRequest = true;
    else if (factory) inputs.push((_request, context) => factory(data, context));
    else if (kind in READERS) inputs.push((request) => READERS[kind](request, data));
  }
  const version = Reflect.getMetadata(VERSION, handler) ?? Reflect.getMetadata(VERSION, controller);
  const id = [controller.name, name, ...[version ?? []].flat().map(String)].join(' ');
  return { id, options: { ...inherited, ...own }, inputs, takesRequest };
}

/** A decorator that wraps a method may not have kept its `name`. */
function nameOf(prototype: object | null, handler: object): string | undefined {
  if (prototype === null) return undefined;
  const members = Object.entries(Object.getOwnPropertyDescriptors(prototype));
  const found = members.find(([, { value }]) => value === handler);
  return found?.[0] ?? nameOf(Object.getPrototypeOf(prototype), handler);
}
