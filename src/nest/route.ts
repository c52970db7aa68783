// What a handler's decorators say of it. The names and numbers are those of `@nestjs/common`, which
// does not export them.

import type { ExecutionContext } from '@nestjs/common';
import type { Untyped } from '../support/untyped.js';
import { type CacheResponseOptions, OPTIONS } from './options.js';

const ARGUMENTS = '__routeArguments__';
const SERVER_SENT_EVENTS = '__sse__';
const VERSION = '__version__';
const KINDS = { response: 1, next: 2, body: 3, headers: 6, ip: 11, rawBody: 12 };

type Input = (request: Untyped, context: ExecutionContext) => unknown;

export interface Route {
  /** Tells apart the handlers of one URL, as under versioning by a header. */
  readonly id: string;
  readonly options: CacheResponseOptions;
  /** Each reads an argument of the handler that the URL does not determine. */
  readonly inputs: readonly Input[];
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
  const parameters = Reflect.getMetadata(ARGUMENTS, controller, name) ?? {};
  for (const [key, { data, factory }] of Object.entries<Untyped>(parameters)) {
    const kind = Number(key.split(':')[0]);
    // It answers for itself, or may set what a hit would leave out.
    if (kind === KINDS.response || kind === KINDS.next) return undefined;
    if (factory) inputs.push((_request, context) => factory(data, context));
    else if (kind === KINDS.headers) {
      inputs.push(({ headers }) => (data ? headers[data.toLowerCase()] : { ...headers }));
    } else if (kind === KINDS.body) inputs.push((request) => request.body);
    else if (kind === KINDS.rawBody) inputs.push((request) => request.rawBody);
    else if (kind === KINDS.ip) inputs.push((request) => request.ip);
  }
  const version = Reflect.getMetadata(VERSION, handler) ?? Reflect.getMetadata(VERSION, controller);
  const id = [controller.name, name, ...[version ?? []].flat().map(String)].join(' ');
  return { id, options: { ...inherited, ...own }, inputs };
}

/** A decorator that wraps a method may not have kept its `name`. */
function nameOf(prototype: object | null, handler: object): string | undefined {
  if (prototype === null) return undefined;
  const members = Object.entries(Object.getOwnPropertyDescriptors(prototype));
  const found = members.find(([, { value }]) => value === handler);
  return found?.[0] ?? nameOf(Object.getPrototypeOf(prototype), handler);
}
