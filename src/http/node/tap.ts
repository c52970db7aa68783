import type { ServerResponse } from 'node:http';
import { nextTick } from 'node:process';
import type { Reply } from '../messages.js';
import type { Recorder } from '../recorder.js';
import type { Trip } from '../trip.js';
import { changeFields } from './request.js';
import {
  applyHead,
  bytesOf,
  fieldsOf,
  type HeaderValues,
  hasStatusText,
  headOf,
  sendReply,
  setHeaders,
} from './response.js';

type Methods = Pick<ServerResponse, 'writeHead' | 'write' | 'end' | 'destroy'>;

/**
 * Sits between a handler and its response. It holds back the head until the cache has judged it,
 * and then either passes everything on, recording it if asked, or sends the cache's reply and
 * swallows the rest.
 */
export class Tap {
  private state: 'waiting' | 'passing' | 'swallowing' = 'waiting';
  private recorder: Recorder | undefined;
  private readonly response: ServerResponse;
  private readonly trip: Trip;
  private readonly inherited: HeaderValues;
  /** The methods as they were, which middleware in front may have wrapped already. */
  private readonly inner: Methods;
  private readonly restoreRequest: () => void;

  constructor(response: ServerResponse, trip: Trip, inherited: HeaderValues) {
    const { writeHead, write, end, destroy, req: request } = response;
    const undo = changeFields(request, trip.changes);
    this.response = response;
    this.trip = trip;
    this.inherited = inherited;
    this.inner = { writeHead, write, end, destroy };
    this.restoreRequest = () => changeFields(request, undo);

    Object.assign(response, {
      writeHead: (...args: unknown[]) => this.writeHead(args),
      write: (...args: unknown[]) => this.write(args),
      end: (...args: unknown[]) => this.end(args),
      destroy: (error?: Error) => this.destroy(error),
    });
    response.once('close', () => trip.abandon());
    // A client that left before the cache was reached will not be heard to close.
    if (!trip.isRefresh && request.socket.destroyed) trip.abandon();
  }

  /** The handler has failed. Returns whether that is dealt with: the client has a stored response. */
  fail(error: unknown): boolean {
    const { trip } = this;
    const reply = this.state === 'waiting' ? trip.fail(error) : undefined;
    if (reply) {
      this.replaceWith(reply);
      return true;
    }
    const isReported = this.state === 'waiting' && trip.isRefresh;
    trip.abandon();
    if (trip.isRefresh) this.inner.destroy.call(this.response);
    return isReported;
  }

  private writeHead(args: unknown[]): ServerResponse {
    const { response } = this;
    if (this.state === 'swallowing') return response;
    if (this.state === 'passing') return Reflect.apply(this.inner.writeHead, response, args);

    applyHead(response, args);
    const verdict = this.trip.receive(headOf(response), fieldsOf(this.inherited));
    if (verdict.reply) {
      this.replaceWith(verdict.reply);
      return response;
    }
    this.restoreRequest();
    this.state = 'passing';
    this.recorder = verdict.recorder;
    response.setHeader('cache-status', verdict.cacheStatus);
    try {
      this.inner.writeHead.call(response, response.statusCode);
    } catch (error) {
      // An error page may follow, and must not be stored under the head that was refused.
      this.trip.abandon();
      throw error;
    }
    if (this.recorder) this.trip.reconsider(headOf(response));
    return response;
  }

  private write(args: unknown[]): boolean {
    // By way of the response, so that middleware behind the cache can add its last headers.
    if (this.state === 'waiting') this.response.writeHead(this.response.statusCode);
    if (this.state === 'swallowing') return acknowledge(args);
    this.record(args);
    // With no client, nothing else would stop an endless body that is not being stored.
    if (this.trip.isRefresh && !this.recorder?.isRecording) this.inner.destroy.call(this.response);
    const hasRoom: boolean = Reflect.apply(this.inner.write, this.response, args);
    // These bytes are held anyway, and a slow client must not hold up the requests behind it.
    return hasRoom || this.recorder?.isRecording === true;
  }

  private end(args: unknown[]): ServerResponse {
    const { response } = this;
    if (this.state === 'waiting') {
      stateLength(response, bytesOf(args)?.length ?? 0);
      response.writeHead(response.statusCode);
    }
    if (this.state === 'swallowing') {
      acknowledge(args);
      return response;
    }
    this.record(args);
    if (response.socket?.destroyed) this.trip.abandon();
    else this.recorder?.finish();
    return Reflect.apply(this.inner.end, response, args);
  }

  private destroy(error: Error | undefined): ServerResponse {
    this.fail(error ?? new Error('The handler destroyed the response.'));
    const { response } = this;
    return this.state === 'swallowing' ? response : this.inner.destroy.call(response, error);
  }

  private record(args: unknown[]): void {
    const bytes = this.recorder?.isRecording && bytesOf(args);
    if (bytes) this.recorder?.add(bytes);
  }

  private replaceWith(reply: Reply): void {
    const { response } = this;
    this.restoreRequest();
    for (const name of response.getHeaderNames()) response.removeHeader(name);
    setHeaders(response, this.inherited);
    if (hasStatusText(response)) response.statusMessage = '';
    // Some implementations of `end` call `write`.
    this.state = 'passing';
    sendReply(response, reply, this.inner);
    this.state = 'swallowing';
  }
}

/** Tells the caller of `write` or `end` that all went well. */
export function acknowledge(args: unknown[]): true {
  const callback = args.at(-1);
  if (typeof callback === 'function') nextTick(callback);
  return true;
}

/** Node states the length of a body that `end` is given whole, but not once the head is written. */
function stateLength(response: ServerResponse, length: number): void {
  const { statusCode, req: request } = response;
  const isFramed = ['content-length', 'transfer-encoding', 'trailer'].some((name) =>
    response.hasHeader(name),
  );
  const hasBody =
    request.method !== 'HEAD' && statusCode >= 200 && ![204, 304].includes(statusCode);
  if (hasBody && !isFramed) response.setHeader('content-length', length);
}
