// Between the cache's messages and Node's `ServerResponse`.
import { Buffer } from 'node:buffer';
import type { OutgoingHttpHeader, ServerResponse } from 'node:http';
import type { OriginHead, Reply } from '../messages.js';
import { isBytes } from '../recorder.js';

export type HeaderValues = Readonly<Record<string, OutgoingHttpHeader | undefined>>;

export function fieldsOf(headers: HeaderValues): Map<string, string> {
  const fields = new Map<string, string>();
  for (const [name, value] of Object.entries(headers)) {
    if (value !== undefined && name !== 'set-cookie') fields.set(name, [value].flat().join(', '));
  }
  return fields;
}

export function headOf(response: ServerResponse): OriginHead {
  const headers = response.getHeaders();
  return {
    status: Number(response.statusCode),
    statusText: (hasStatusText(response) && response.statusMessage) || '',
    fields: fieldsOf(headers),
    cookies: [headers['set-cookie'] ?? []].flat(),
  };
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

/** Sends a reply through `methods`, which are the response's own unless it is being tapped. */
export function sendReply(
  response: ServerResponse,
  { status, statusText, headers, body }: Reply,
  methods: Pick<ServerResponse, 'writeHead' | 'end'> = response,
): void {
  if (statusText && hasStatusText(response)) response.statusMessage = statusText;
  methods.writeHead.call(response, status, headers);
  (methods.end as (body?: Uint8Array) => void).call(response, body);
}
