// Carries out the cache's plan for a handler that takes a `Request` and gives a `Response`.
import { isThenable } from '../../support/checks.js';
import type { HttpCache, Plan } from '../http-cache.js';
import { withoutParameters } from '../ignored.js';
import type { FieldChanges, OriginHead, Reply } from '../messages.js';
import type { OriginRequest } from '../origin-request.js';
import type { CacheRequest } from '../request.js';
import {
  type Body,
  discard,
  isNodeStream,
  isWebStream,
  recordAlone,
  recordThrough,
} from './bodies.js';
import { type Lines, linesOf } from './convert.js';
import { readableClassOf, toWebStream } from './node-streams.js';

/** How the request that the handler gets differs from the caller's. */
export interface RequestChanges {
  readonly url: string;
  /** The conditions that the cache puts in place of the caller's. */
  readonly validators: FieldChanges;
  readonly hidden: FieldChanges;
  /** A background refresh has no signal, since its caller's abort is no reason to stop. */
  readonly isBackground: boolean;
}

/** What stands behind the cache, for one request. */
export interface Origin {
  /** Gets the response that the client is waiting for. */
  handle(changes: RequestChanges): Promise<Response>;
  /** Gets a response after the client has been answered, if that can be done. */
  readonly refresh: ((changes: RequestChanges) => Promise<Response>) | undefined;
  headOf(response: Response): OriginHead;
  /** The head that the client will get, if it is known to differ. */
  finalHead?(head: OriginHead): OriginHead;
  fromReply(reply: Reply): Response;
  /** The origin's response with other headers and, if it is being recorded, another body. */
  rebuild(response: Response, headers: Lines, recorded: Body | undefined): Response;
  /** Is handed the refresh, to keep the host awake. */
  waitUntil?(work: Promise<unknown>): void;
}

export async function answer(
  cache: HttpCache,
  request: Request,
  view: CacheRequest,
  origin: Origin,
): Promise<Response> {
  const planned = cache.plan(view, origin.refresh !== undefined);
  const plan = isThenable(planned) ? await unlessAborted(planned, request.signal) : planned;
  if (!plan.reply) return forward(plan.origin, request, origin);
  if (plan.origin) {
    const work = refresh(plan.origin, request, origin);
    plan.origin.follow(work);
    origin.waitUntil?.(work);
  }
  return origin.fromReply(plan.reply);
}

/** The request with the changes made, as one of `Type`. Without any it is the same request. */
export function changeRequest(request: Request, changes: RequestChanges, Type = Request): Request {
  const { url, isBackground } = changes;
  if (isUnchanged(request, changes)) return request;
  const headers = changedLines(request, changes);
  const moved = url === request.url ? request : new Type(url, request);
  // Any `init` resets the referrer, and a copy follows the signal only while its source is alive.
  const { referrer, referrerPolicy, signal } = request;
  const kept = referrer === undefined ? {} : { referrer, referrerPolicy };
  return new Type(moved, { ...kept, headers, signal: isBackground ? null : signal });
}

export function isUnchanged(request: Request, changes: RequestChanges): boolean {
  const { url, validators, hidden, isBackground } = changes;
  return url === request.url && validators.size + hidden.size === 0 && !isBackground;
}

export function changedLines(request: Request, { validators, hidden }: RequestChanges): Lines {
  return linesOf(request.headers, new Map([...validators, ...hidden]));
}

async function forward(sent: OriginRequest, request: Request, origin: Origin): Promise<Response> {
  // That of node-fetch may be `null`.
  const signal: AbortSignal | null = request.signal;
  let response: Response;
  let head: OriginHead;
  try {
    response = await origin.handle(changesOf(sent, request));
    head = readHead(response, origin);
  } catch (error) {
    // A write that was given up on may have been made all the same, which `fail` sees to.
    const stale = signal?.aborted && sent.request.isRead ? undefined : sent.fail(error);
    if (stale) return origin.fromReply(stale);
    sent.abandon();
    throw error;
  }
  // A handler that is told of an abort may end early and call that the whole.
  if (signal?.aborted) sent.abandon();
  const { reply, recorder } = sent.receive(head);
  const final = origin.finalHead?.(head) ?? head;
  const cacheStatus = sent.cacheStatus(final);
  sent.settle(final);
  if (reply) {
    discard(response.body);
    return origin.fromReply(reply);
  }
  // Upgrades and opaque responses cannot be rebuilt.
  if (head.isOpaque || head.status < 200 || head.status > 599) return response;

  const headers = linesOf(response.headers, new Map([['cache-status', cacheStatus]]));
  if (!response.body) recorder?.finish();
  if (!recorder?.isRecording) return origin.rebuild(response, headers, undefined);
  const abort = signal ? { signal, failsBody: isFromNetwork(response) } : undefined;
  return origin.rebuild(response, headers, recordThrough(bodyOf(response), recorder, abort));
}

/** Never rejects. */
async function refresh(sent: OriginRequest, request: Request, origin: Origin): Promise<void> {
  try {
    const response = (await origin.refresh?.(changesOf(sent, request))) as Response;
    const head = readHead(response, origin);
    const { recorder } = sent.receive(head);
    sent.settle(origin.finalHead?.(head) ?? head);
    if (!recorder?.isRecording) discard(response.body);
    else if (response.body) await recordAlone(bodyOf(response), recorder);
    else recorder.finish();
  } catch (error) {
    sent.fail(error);
  }
}

/** Whether `fetch` made it, and not a constructor. */
export function isFromNetwork({ type, url }: Pick<Response, 'type' | 'url'>): boolean {
  return (type !== undefined && type !== 'default') || Boolean(url);
}

function changesOf(sent: OriginRequest, { url }: Request): RequestChanges {
  const { validators, hidesIgnored, isBackground, settings, request } = sent;
  const hidesCookies = hidesIgnored && settings.ignoreCookies;
  return {
    url: hidesIgnored ? withoutParameters(url.split('#', 1)[0], settings.ignoreQuery) : url,
    validators,
    hidden: new Map(hidesCookies ? [['cookie', request.field('cookie')]] : []),
    isBackground,
  };
}

function readHead(response: Response, origin: Origin): OriginHead {
  const head = origin.headOf(response);
  const body: unknown = response.body;
  const isReadable =
    body === null ||
    (isWebStream(body) ? !body.locked : isNodeStream(body) && readableClassOf(body));
  return isReadable && !response.bodyUsed ? head : { ...head, isOpaque: true };
}

function bodyOf({ body }: Response): Body {
  return isNodeStream(body) ? toWebStream(body) : (body as Body);
}

/** Rejects this caller alone. If it is still made the leader, the next waiter takes over. */
function unlessAborted(planned: PromiseLike<Plan>, signal: AbortSignal | null): PromiseLike<Plan> {
  if (!signal) return planned;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort, { once: true });
    planned.then((plan) => {
      signal.removeEventListener('abort', abort);
      if (signal.aborted) plan.origin?.abandon();
      else resolve(plan);
    }, reject);
  });
}
