// What a Hono context knows of a request and a response that the standard objects do not show.
import type { ServerResponse } from 'node:http';
import type { OriginHead } from '../messages.js';
import type { CacheRequest } from '../request.js';
import { fieldsOf, headOf } from './convert.js';
import type { HonoContext } from './hono-context.js';

interface Context extends HonoContext {
  readonly req: { raw: Request; readonly path: string };
  readonly error?: unknown;
  /** Hono's server for Node puts Node's own objects here. */
  readonly env?: {
    readonly incoming?: { readonly stream?: { readonly endAfterHeaders?: boolean } };
    readonly outgoing?: Partial<Pick<ServerResponse, 'getHeaders'>>;
  };
  get(name: string): unknown;
}

export function readContext(view: CacheRequest, given: HonoContext, front: Headers): void {
  const context = given as Context;
  view.context = context;
  view.front = fieldsOf(front);
  // `secureHeaders` makes its nonce before the handler, and its header only afterwards.
  const nonce = context.get('secureHeadersNonce');
  if (typeof nonce === 'string') view.pendingNonce = nonce;

  const { status } = context.newResponse(null);
  if (status !== 200) view.narrow('status', String(status));
  // With `getPath`, an application routes by whatever it likes.
  const { path } = context.req;
  const named = new URL(view.url).pathname;
  if (path !== named && path !== named.replace(/\/$/, '') && encodeURI(path) !== named) {
    view.narrow('path', path);
  }
  // In HTTP/2 a body needs no header to announce it, and the `Request` of a `GET` hides it.
  const hasBody = context.env?.incoming?.stream?.endAfterHeaders === false;
  if (view.isRead && hasBody && view.field('content-length') !== '0') view.isBypassed = true;
}

export function headIn(context: HonoContext, response: Response): OriginHead {
  // This stands in for a response that the handler wrote to Node's itself.
  const isOpaque = response.headers.has('x-hono-already-sent');
  return { ...headOf(response), isOpaque, isFailure: (context as Context).error !== undefined };
}

/** Node sends the headers that were set on its own response too, where Hono's lacks them. */
export function withNodeHeaders(head: OriginHead, context: HonoContext): OriginHead {
  const { 'set-cookie': cookies = [], ...others } =
    (context as Context).env?.outgoing?.getHeaders?.() ?? {};
  const fields = Object.entries(others).map(([name, value]) => [name, String(value)] as const);
  return {
    ...head,
    fields: new Map([...fields, ...head.fields]),
    cookies: [...head.cookies, cookies].flat(),
  };
}
