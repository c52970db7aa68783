// What a Hono context knows of a request and a response that the standard objects do not show.
import type { ServerResponse } from 'node:http';
import type { OriginHead, Reply } from '../messages.js';
import type { CacheRequest } from '../request.js';
import { cookiesOf, copyOfBody, fieldsOf, headOf, replyLines } from './convert.js';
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

export function headIn(context: HonoContext, response: Response, stale?: Headers): OriginHead {
  const { headers } = response;
  // This stands in for a response that the handler wrote to Node's itself.
  const isSent = headers.has('x-hono-already-sent');
  // A refresh that builds its response on the first context gets the stale one's headers with it.
  const isMixed = headers.get('cache-status') === stale?.get('cache-status');
  return {
    ...headOf(response),
    isOpaque: isSent || isMixed,
    isFailure: (context as Context).error !== undefined,
    // Hono copies a length to any response that middleware in front puts in this one's place.
    removed: headers.has('content-length') ? [] : ['content-length'],
  };
}

export function responseFor(given: Reply, front: Headers): Response {
  // Hono drops the body for a `HEAD`, after middleware in front has seen it.
  const reply = given.whole?.status === given.status ? given.whole : given;
  const isHead = reply !== given;
  const { status, statusText, removed } = reply;
  // Version 1 of Hono's server for Node loses later changes to headers that were given as a list.
  const headers = new Headers(replyLines(reply, front));
  if (!isHead && removed.includes('content-length')) headers.delete('content-length');
  return new Response(copyOfBody(reply), { status, statusText, headers });
}

/**
 * A refresh can still reach the first context, through `getContext` or a closure. What has marked
 * the response there as personal since it had the `stale` headers counts for the new one.
 */
export function withLateMarks(head: OriginHead, context: HonoContext, stale: Headers): OriginHead {
  const current = context.res?.headers ?? stale;
  const fields = new Map(head.fields);
  const append = (name: string): void => {
    const value = current.get(name);
    if (value !== stale.get(name))
      fields.set(name, [fields.get(name), value].filter(Boolean).join(', '));
  };
  append('vary');
  if (/private|no-store/i.test(current.get('cache-control') ?? '')) append('cache-control');
  return { ...head, fields, cookies: [...head.cookies, ...cookiesOf(current)] };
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
