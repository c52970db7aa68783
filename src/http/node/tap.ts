import type { ServerResponse } from 'node:http';
import { nextTick } from 'node:process';
import type { OriginHead, Reply } from '../messages.js';
import type { OriginRequest, Verdict } from '../origin-request.js';
import type { Recorder } from '../recorder.js';
import { changeFields, hideIgnored, type Undo } from './request-changes.js';
import {
  applyHead,
  bodyForHooks,
  bytesOf,
  type HeaderValues,
  headOf,
  needsImplicitHead,
  onStatus,
  setHead,
  setHeaders,
} from './response.js';

const HEADER_METHODS = ['appendHeader', 'removeHeader', 'setHeader'] as const;

type Methods = Pick<ServerResponse, 'writeHead' | 'write' | 'end' | 'destroy'>;

/**
 * Sits between a handler and its response, behind the wrappers of middleware in front. It shows the
 * cache the head twice: as the handler left it, and as it went out. It then either passes the body
 * on, recording it if asked, or sends the cache's reply and swallows the rest.
 */
export class Tap {
  /** Set by a framework that knows that the handler has failed. */
  isFailure = false;
  private head: 'unwritten' | 'taken' | 'sending' | 'sent' = 'unwritten';
  private isReplaced = false;
  private isSwallowing = false;
  /** Whether what is written is the body to record. */
  private isRecordingWrites = false;
  /** Whether `write` or `end` is asking for the head, and will send it by itself. */
  private isHeadImplicit = false;
  private recorder: Recorder | undefined;
  private readonly removed = new Set<string>();
  /** The status at the time when the handler last gave the response a lifetime. */
  private statusOfLifetime: number | undefined;
  private readonly response: ServerResponse;
  private readonly origin: OriginRequest;
  private readonly front: HeaderValues;
  /** The methods as they were, which middleware in front may have wrapped already. */
  private readonly inner: Methods;
  private readonly needsImplicitHead: boolean;
  private readonly watchesStatus: boolean;
  private readonly restoreValidators: Undo;
  private readonly restoreIgnored: Undo;

  constructor(response: ServerResponse, origin: OriginRequest, front: HeaderValues) {
    const { writeHead, write, end, destroy, req: request } = response;
    this.response = response;
    this.origin = origin;
    this.front = front;
    this.inner = { writeHead, write, end, destroy };
    this.needsImplicitHead = !origin.isBackground && needsImplicitHead(response);
    this.watchesStatus =
      !origin.isBackground &&
      request.httpVersionMajor !== 2 &&
      Object.hasOwn(response, 'writeHead');
    this.restoreValidators = changeFields(request, origin.validators);
    this.restoreIgnored = hideIgnored(request, origin);

    Object.assign(response, {
      writeHead: (...args: unknown[]) => this.writeHead(args),
      write: (...args: unknown[]) => this.write(args),
      end: (...args: unknown[]) => this.end(args),
      destroy: (error?: Error) => this.destroy(error),
    });
    for (const method of HEADER_METHODS) this.watch(method);
    response.once('close', () => origin.abandon());
    // A client that left before the cache was reached will not be heard to close.
    if (!origin.isBackground && request.socket.destroyed) origin.abandon();
  }

  get awaitsHead(): boolean {
    return this.head === 'unwritten';
  }

  /**
   * Takes the handler's head. A framework with hooks of its own calls this before them, and must
   * then feed the recorder or send the reply itself.
   */
  takeHead(head: OriginHead): Verdict {
    this.head = 'taken';
    this.restoreValidators();
    // A wrapper in front that was given no length may change the body, as it will on a hit.
    this.removed.delete('content-length');
    if (this.needsImplicitHead && !head.fields.has('content-length'))
      this.removed.add('content-length');
    const isFailure = this.isFailure || this.hasTurnedIntoError(head.status);
    const verdict = this.origin.receive({ ...head, removed: [...this.removed], isFailure });
    this.isReplaced = verdict.reply !== undefined;
    this.recorder = verdict.recorder;
    return verdict;
  }

  /** The handler has failed. Returns whether that is dealt with: the client has a stored response. */
  fail(error: unknown): boolean {
    const { origin, awaitsHead } = this;
    const reply = awaitsHead ? origin.fail(error) : undefined;
    if (reply) {
      this.replaceWith(reply);
      return true;
    }
    origin.abandon();
    if (origin.isBackground) this.inner.destroy.call(this.response);
    return awaitsHead && origin.isBackground;
  }

  /** Express hides a handler's failure from middleware, and leaves its headers on the error page. */
  private hasTurnedIntoError(status: number): boolean {
    const isExpress = 'baseUrl' in this.response.req;
    return isExpress && (this.statusOfLifetime ?? status) !== status;
  }

  private watch(method: (typeof HEADER_METHODS)[number]): void {
    const { response } = this;
    const inner = response[method];
    if (!inner) return;
    const watched = (...args: unknown[]): unknown => {
      const result = Reflect.apply(inner, response, args);
      const name = String(args[0]).toLowerCase();
      if (this.head === 'sending' && name !== 'cache-status') this.setCacheStatus();
      if (this.head !== 'unwritten') return result;
      if (method === 'removeHeader') this.removed.add(name);
      else if (/cache-control$|^expires$/.test(name)) this.statusOfLifetime = response.statusCode;
      return result;
    };
    Object.assign(response, { [method]: watched });
  }

  private writeHead(args: unknown[]): ServerResponse {
    const { response } = this;
    if (this.head === 'sending' || this.head === 'sent') {
      return this.isSwallowing ? response : Reflect.apply(this.inner.writeHead, response, args);
    }
    applyHead(response, args);
    if (this.head === 'unwritten') {
      const { reply } = this.takeHead(headOf(response));
      this.isRecordingWrites = true;
      if (reply) this.replaceWith(reply);
      else if (this.isHeadImplicit) this.skipHooksBehind();
      if (reply || this.isHeadImplicit) return response;
    }
    this.sendHead();
    return response;
  }

  /** They have run already, or are not to run, when Node asks for the head. */
  private skipHooksBehind(): void {
    Object.assign(this.response, { writeHead: (...args: unknown[]) => this.writeHead(args) });
  }

  /**
   * No hook runs after those in front, so `Cache-Status` is set anew at each change they make. Some,
   * like that of cookie-session, go round `setHeader`, so it is set again as Node takes the status.
   */
  private sendHead(): void {
    const { response, origin } = this;
    this.setCacheStatus();
    this.head = 'sending';
    const unwatch = this.watchesStatus
      ? onStatus(response, () => this.setCacheStatus())
      : undefined;
    try {
      this.inner.writeHead.call(response, response.statusCode);
    } catch (error) {
      // An error page may follow, and must not be stored under the head that was refused.
      origin.abandon();
      throw error;
    } finally {
      unwatch?.();
      this.head = 'sent';
    }
    origin.settle(headOf(response));
  }

  private setCacheStatus(): void {
    const { response, origin } = this;
    if (!this.isReplaced) response.setHeader('cache-status', origin.cacheStatus(headOf(response)));
  }

  /** By way of the response, so that middleware behind the cache can add its last headers. */
  private askForHead(): void {
    this.isHeadImplicit = this.needsImplicitHead;
    try {
      this.response.writeHead(this.response.statusCode);
    } finally {
      this.isHeadImplicit = false;
    }
  }

  /** Whether the head has yet to come, and no wrapper in front is left to send it. */
  private get isHeadDue(): boolean {
    return this.head === 'unwritten' || (this.head === 'taken' && !this.isRecordingWrites);
  }

  private write(args: unknown[]): boolean {
    const { response, origin } = this;
    if (this.isHeadDue) this.askForHead();
    if (this.isSwallowing) return acknowledge(args);
    this.record(args);
    // With no client, nothing else would stop an endless body that is not being stored.
    if (origin.isBackground && !this.recorder?.isRecording) {
      this.inner.destroy.call(response);
      return false;
    }
    const hasRoom: boolean = Reflect.apply(this.inner.write, response, args);
    // These bytes are held anyway, and a slow client must not hold up the requests behind it.
    return hasRoom || this.recorder?.isRecording === true;
  }

  private end(args: unknown[]): ServerResponse {
    const { response } = this;
    if (this.awaitsHead && !this.needsImplicitHead)
      stateLength(response, bytesOf(args)?.length ?? 0);
    if (this.isHeadDue) this.askForHead();
    this.restoreIgnored();
    if (this.isSwallowing) {
      acknowledge(args);
      return response;
    }
    this.record(args);
    if (response.req.socket?.destroyed && !this.origin.isBackground) this.origin.abandon();
    else if (this.isRecordingWrites) this.recorder?.finish();
    return Reflect.apply(this.inner.end, response, args);
  }

  private destroy(error: Error | undefined): ServerResponse {
    this.fail(error ?? new Error('The handler destroyed the response.'));
    const { response } = this;
    return this.isSwallowing ? response : this.inner.destroy.call(response, error);
  }

  private record(args: unknown[]): void {
    const bytes = this.isRecordingWrites && this.recorder?.isRecording && bytesOf(args);
    if (bytes) this.recorder?.add(bytes);
  }

  /** Sends this reply, and nothing that the handler writes. */
  replaceWith(reply: Reply): void {
    const { response } = this;
    this.head = 'taken';
    this.isReplaced = this.isRecordingWrites = true;
    this.restoreValidators();
    this.restoreIgnored();
    for (const name of response.getHeaderNames()) response.removeHeader(name);
    setHeaders(response, this.front);
    setHead(response, reply);
    if (this.needsImplicitHead) this.skipHooksBehind();
    else this.sendHead();
    // Some implementations of `end` call `write`, which must not pass the wrappers behind.
    const { write } = response;
    response.write = this.inner.write;
    Reflect.apply(this.inner.end, response, [bodyForHooks(reply)]);
    response.write = write;
    this.isSwallowing = true;
  }
}

/** Tells the caller of `write` or `end` that all went well. */
function acknowledge(args: unknown[]): true {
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
