// Fastify's `onSend` hooks are where plugins write cookies and save sessions, for each request. So
// they count as middleware in front: a payload is stored as it was before them, and a hit passes
// through them as the handler's payload would.
import { Buffer } from 'node:buffer';
import type { ServerResponse } from 'node:http';
import { pipeline, Transform } from 'node:stream';
import { isBytes } from '../../support/kinds.js';
import type { PayloadType, Reply } from '../messages.js';
import type { Recorder } from '../recorder.js';
import { codingsOf, endToEnd } from '../rules/fields.js';
import { discard, isNodeStream, isWebStream, recordThrough } from '../web/bodies.js';
import { cookiesOf, fieldsOf } from '../web/convert.js';
import type { Wrapper } from './answer.js';
import type { Route } from './fastify-routes.js';
import { type HeaderHolder, type HeaderValues, hasStatusText, headOf } from './response.js';
import type { Tap } from './tap.js';

/** The part of Fastify's reply that the plugin uses. */
export interface FastifyReply extends HeaderHolder {
  readonly raw: ServerResponse;
  header(name: string, value: unknown): unknown;
  removeHeader(name: string): unknown;
  send(): unknown;
}

/** Stands for the payload of a reply that has been sent, and needs no more hooks. */
export const SENT = /* @__PURE__ */ Symbol('sent');

export class ReplyWrapper implements Wrapper {
  readonly route: string;
  private readonly reply: FastifyReply;
  private readonly hasOnSend: boolean;
  private tap: Tap | undefined;
  private front: HeaderValues = {};
  /** A hit that is about to enter the hooks. */
  private hit: Reply | undefined;
  /** The stored reply that is inside them, and the payload that they were given for it. */
  private passing: { readonly reply: Reply; readonly payload: unknown } | undefined;

  constructor(reply: FastifyReply, { name, hasOnSend }: Route) {
    this.reply = reply;
    this.route = name;
    this.hasOnSend = hasOnSend;
  }

  getHeaders(): HeaderValues {
    return this.reply.getHeaders();
  }

  send(reply: Reply): boolean {
    if (!this.hasOnSend || !reply.payload) return false;
    this.hit = reply;
    this.reply.send();
    return true;
  }

  reset(headers: HeaderValues): void {
    for (const name of Object.keys(this.getHeaders())) this.reply.removeHeader(name);
    this.setHeaders(headers);
  }

  attach(tap: Tap, front: HeaderValues): void {
    this.tap = tap;
    this.front = front;
  }

  noteError(): void {
    if (this.tap) this.tap.isFailure = true;
  }

  /** Returns the payload for the route's first `onSend` hook. */
  beforeOnSend(given: unknown): unknown {
    const { hit, tap, reply } = this;
    this.hit = this.passing = undefined;
    if (hit) return this.enter(hit);
    if (!tap?.awaitsHead) return given;

    const payload = this.unwrap(given);
    const verdict = tap.takeHead({ ...headOf(reply.raw, reply), payload: typeOf(payload) });
    if (!verdict.reply) return verdict.recorder ? record(payload, verdict.recorder) : payload;
    discard(payload);
    if (!verdict.reply.payload) {
      // It was recorded as it went out, so what the hooks would do to it has been done.
      tap.replaceWith(verdict.reply);
      return SENT;
    }
    this.reset(this.front);
    return this.enter(verdict.reply) ?? null;
  }

  /** Cuts a 304 or a part from what the hooks have made of the whole. */
  afterOnSend(payload: unknown): unknown {
    const { passing } = this;
    const { raw } = this.reply;
    this.passing = undefined;
    const whole = passing?.reply.whole;
    if (!whole || whole.status !== raw.statusCode) return payload;
    const { status, headers, body } = passing.reply;
    // A range counts the bytes that are stored, and not those of a compressor.
    if (status === whole.status || (status !== 304 && payload !== passing.payload)) return payload;

    discard(payload);
    raw.statusCode = status;
    if (hasStatusText(raw)) raw.statusMessage = '';
    for (const name of [...Object.keys(whole.headers), 'content-encoding', 'content-length']) {
      if (!(name in headers)) this.reply.removeHeader(name);
    }
    this.setHeaders({ 'content-range': headers['content-range'] });
    return body ? Buffer.from(body) : null;
  }

  private enter(reply: Reply): unknown {
    const { status, statusText, headers, removed, body = [], payload: type } = reply.whole ?? reply;
    const { raw } = this.reply;
    // Not through `code`, which would change what a later `redirect` of the refresh means.
    raw.statusCode = status;
    if (hasStatusText(raw)) raw.statusMessage = statusText;
    for (const name of removed) this.reply.removeHeader(name);
    // A hook may change the length, and Fastify works it out.
    this.setHeaders({ ...headers, 'content-length': undefined });
    // A copy, since a hook may change it.
    const bytes = Buffer.from(body);
    const payload = type === 'none' ? undefined : type === 'text' ? bytes.toString() : bytes;
    this.passing = { reply, payload };
    return payload;
  }

  /** Fastify would take the head of a `Response` only after the hooks. */
  private unwrap(payload: unknown): unknown {
    if (Object.prototype.toString.call(payload) !== '[object Response]') return payload;
    const { status, headers, body, bodyUsed } = payload as Response;
    if (bodyUsed) return payload;
    this.reply.raw.statusCode = status;
    const fields = endToEnd(fieldsOf(headers));
    // `fetch` hands over decoded bytes under the length of the encoded ones.
    if (codingsOf(fields).length > 0) fields.delete('content-length');
    this.setHeaders(Object.fromEntries(fields));
    for (const cookie of cookiesOf(headers)) this.reply.header('set-cookie', cookie);
    return body;
  }

  private setHeaders(headers: HeaderValues): void {
    for (const [name, value] of Object.entries(headers)) {
      if (value === undefined) continue;
      // Fastify would add to the cookies that it has, of which these are a copy.
      if (name === 'set-cookie') this.reply.removeHeader(name);
      this.reply.header(name, value);
    }
  }
}

function typeOf(payload: unknown): PayloadType {
  if (payload === undefined || payload === null) return 'none';
  return typeof payload === 'string' ? 'text' : 'bytes';
}

/** Returns the payload to send in place of this one. */
function record(payload: unknown, recorder: Recorder): unknown {
  if (isNodeStream(payload)) {
    const copier = new Transform({
      transform(chunk, _encoding, done) {
        recorder.add(chunk);
        done(null, chunk);
      },
      flush(done) {
        recorder.finish();
        done();
      },
    });
    return pipeline(payload, copier, () => recorder.cancel());
  }
  if (isWebStream(payload) && !payload.locked) return recordThrough(payload, recorder);
  const bytes = typeof payload === 'string' ? Buffer.from(payload) : (payload ?? new Uint8Array());
  if (isBytes(bytes)) recorder.add(bytes);
  else recorder.cancel();
  recorder.finish();
  return payload;
}
