// Between the cache's messages and Node's `ServerResponse`.
import { Buffer } from 'node:buffer';
import type { OutgoingHttpHeader, ServerResponse } from 'node:http';
import { isBytes } from '../../support/kinds.js';
import type { OriginHead, Reply } from '../messages.js';

export type HeaderValues = Readonly<Record<string, OutgoingHttpHeader | undefined>>;

/** What holds the response headers set so far: the response, or a framework's wrapper. */
export interface HeaderHolder {
  getHeaders(): HeaderValues;
}

export function fieldsOf(headers: HeaderValues): Map<string, string> {
  const fields = new Map<string, string>();
  for (const name in headers) {
    const value = headers[name];
    if (value === undefined || name === 'set-cookie' || name === ':status') continue;
    fields.set(name, Array.isArray(value) ? value.join(', ') : String(value));
  }
  return fields;
}

export function headOf(response: ServerResponse, holder: HeaderHolder = response): OriginHead {
  const headers = holder.getHeaders();
  return {
    status: Number(response.statusCode),
    statusText: (hasStatusText(response) && response.statusMessage) || '',
    fields: fieldsOf(headers),
    cookies: [headers['set-cookie'] ?? []].flat().map(String),
  };
}

/** Whether middleware has wrapped the response, and so may yet change what goes out. */
export function isHooked(response: ServerResponse): boolean {
  return (
    Object.hasOwn(response, 'writeHead') ||
    Object.hasOwn(response, 'setHeader') ||
    isBodyHooked(response)
  );
}

function isBodyHooked(response: ServerResponse): boolean {
  return Object.hasOwn(response, 'end') || Object.hasOwn(response, 'write');
}

/**
 * Whether writing the head is to be left to `write` or `end`, since middleware that has wrapped
 * them may expect to set headers there. In HTTP/2 they would skip the hooks on `writeHead`.
 */
export function needsImplicitHead(response: ServerResponse): boolean {
  return isBodyHooked(response) && response.req.httpVersionMajor !== 2;
}

/**
 * Calls `listener` whenever the status is assigned, until the function that it returns is called.
 * The `writeHead` of HTTP/1 assigns it after every wrapper has run, and before it reads the headers.
 */
export function onStatus(response: ServerResponse, listener: () => void): () => void {
  let value = response.statusCode;
  const define = (descriptor: PropertyDescriptor): void => {
    Object.defineProperty(response, 'statusCode', {
      ...descriptor,
      configurable: true,
      enumerable: true,
    });
  };
  define({
    get: () => value,
    set(status) {
      value = status;
      if (!response.headersSent) listener();
    },
  });
  return () => define({ value, writable: true });
}

/** HTTP/2 has none, and Node warns when it is so much as read. */
export function hasStatusText(response: ServerResponse): boolean {
  return response.req.httpVersionMajor !== 2;
}

/** A copy that later changes, such as an appended cookie, do not reach. */
export function copyHeaders(headers: HeaderValues): HeaderValues {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [
      name,
      Array.isArray(value) ? [...value] : value,
    ]),
  );
}

export function setHeaders(response: ServerResponse, headers: HeaderValues): void {
  for (const [name, value] of Object.entries(headers)) {
    if (value !== undefined) response.setHeader(name, value);
  }
}

/** Does to the response what the arguments of `writeHead` ask for, short of sending it. */
export function applyHead(response: ServerResponse, [status, ...rest]: unknown[]): void {
  response.statusCode = status as number;
  const hasText = typeof rest[0] === 'string';
  if (hasText) response.statusMessage = rest[0] as string;
  const headers = hasText ? rest[1] : (rest[1] ?? rest[0]);
  if (!Array.isArray(headers)) {
    setHeaders(response, (headers ?? {}) as HeaderValues);
    return;
  }
  // A list is of pairs, or of names and values in turn, and may repeat a name.
  const flat: string[] = Array.isArray(headers[0]) ? headers.flat() : headers;
  for (let at = 0; at < flat.length; at += 2) response.removeHeader(flat[at]);
  for (let at = 0; at < flat.length; at += 2) response.appendHeader(flat[at], flat[at + 1]);
}

/** The bytes that the arguments of `write` or `end` send, if any. */
export function bytesOf([chunk, encoding]: unknown[]): Uint8Array | undefined {
  if (typeof chunk !== 'string') return isBytes(chunk) ? chunk : undefined;
  return Buffer.from(chunk, typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8');
}

/** Puts a reply's head on the response, where hooks can see and change it before it is sent. */
export function setHead(response: ServerResponse, reply: Reply): void {
  const { status, statusText, headers, removed } = reply;
  response.statusCode = status;
  if (hasStatusText(response)) response.statusMessage = statusText;
  // Node takes the removal of `Content-Length` for an order not to work it out.
  for (const name of removed) if (name !== 'content-length') response.removeHeader(name);
  const isLengthOpen = removed.includes('content-length') && needsImplicitHead(response);
  setHeaders(response, isLengthOpen ? { ...headers, 'content-length': undefined } : headers);
}

export function sendReply(response: ServerResponse, reply: Reply, hasHooks: boolean): void {
  const { status, statusText, headers, removed, body } = reply;
  if (hasHooks || removed.length > 0) {
    setHead(response, reply);
    if (!needsImplicitHead(response)) response.writeHead(status);
  } else {
    if (statusText && hasStatusText(response)) response.statusMessage = statusText;
    response.writeHead(status, headers);
  }
  response.end(hasHooks ? bodyForHooks(reply) : body);
}

/** Wrappers of `end` expect text or a `Buffer`, and make nonsense of any other array. */
export function bodyForHooks({ body }: Reply): Buffer | undefined {
  return body && Buffer.from(body.buffer, body.byteOffset, body.length);
}
