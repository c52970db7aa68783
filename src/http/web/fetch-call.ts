// One call of the function that `cachedFetch` wraps, which may be a handler, the global `fetch` or
// that of another implementation.
import { isReference } from '../../support/checks.js';
import { mustBe } from '../../support/wording.js';
import { changedLines, changeRequest, isUnchanged, type RequestChanges } from './answer.js';
import { isNodeStream, retain } from './bodies.js';

export type FetchInput = string | URL | Request;

/** The wrapped function, and what has been learnt of it. */
export interface Target {
  readonly call: (input: unknown, init?: unknown) => Response | PromiseLike<Response>;
  /** Whether it is a `fetch` that does not know the global `Request`, such as a package's. */
  isForeign: boolean;
}

/** The members of `init` that a `Request` holds. */
const STANDARD_INIT =
  /^(?:body|cache|credentials|duplex|headers|integrity|keepalive|method|mode|priority|redirect|referrer|referrerPolicy|signal|window)$/;

export class FetchCall {
  readonly request: Request;
  readonly hasSignal: boolean;
  private readonly target: Target;
  private readonly input: FetchInput;
  private readonly init: RequestInit | undefined;
  /** The class that makes copies of the request. */
  private readonly Type: typeof Request;

  constructor(target: Target, input: FetchInput, init: RequestInit | undefined) {
    this.target = target;
    this.input = input;
    this.init = init;
    // `instanceof` is the very question here: whether the global constructor takes it for its own.
    const isForeignRequest = isRequest(input) && !(input instanceof Request);
    this.Type = isForeignRequest ? ((input as Request).constructor as typeof Request) : Request;
    this.request = isRequest(input) && !init ? input : new this.Type(input, this.standardInit());
    this.hasSignal = Boolean(this.request.signal && (init?.signal || isRequest(input)));
  }

  /** node-fetch's bound on a body, which its responses enforce. */
  get sizeLimit(): { size?: number } {
    const size = Reflect.get(this.init ?? {}, 'size') ?? Reflect.get(this.request, 'size');
    return typeof size === 'number' ? { size } : {};
  }

  async send(changes: RequestChanges): Promise<Response> {
    const response = await this.dispatch(changes);
    const isResponse = isReference(response) && typeof response.headers?.forEach === 'function';
    if (!isResponse || typeof response.status !== 'number') {
      throw new TypeError(mustBe('The result of the cached function', 'a Response', response));
    }
    retain(response.body, this);
    return response;
  }

  private async dispatch(changes: RequestChanges): Promise<Response> {
    const { target, input, init } = this;
    if (target.isForeign && !isRequest(input)) return this.sendAsArguments(changes);
    const request = changeRequest(this.request, changes, this.Type);
    // Such as an `agent`, a `dispatcher` or the `next` of Next.js.
    const extras = Object.entries(init ?? {}).filter(([name]) => !STANDARD_INIT.test(name));
    const { call } = target;
    // Where the URL says all, a function that wants it as text is as well served by the request.
    if (request === this.request && request !== input && !init) {
      Object.defineProperty(request, 'toString', { value: () => request.url, configurable: true });
    }
    try {
      const response = await (extras.length > 0
        ? call(request, { ...referrerOf(request), ...Object.fromEntries(extras) })
        : call(request));
      retain(response?.body, request);
      return response;
    } catch (error) {
      if (isRequest(input) || !tookRequestForUrl(error)) throw error;
    }
    // Nothing was sent, since the function could not make out where to.
    const response = await this.sendAsArguments(changes);
    target.isForeign = true;
    return response;
  }

  private sendAsArguments(changes: RequestChanges): Response | PromiseLike<Response> {
    const { target, request, input, init } = this;
    const { call } = target;
    if (isUnchanged(request, changes)) return call(input, init);
    const headers = changedLines(request, changes);
    return call(changes.url, { ...init, headers, ...(changes.isBackground && { signal: null }) });
  }

  /** A foreign function is given the caller's own body, which may be of a kind that only it takes. */
  private standardInit(): RequestInit | undefined {
    const { init, input, target } = this;
    if (!init?.body || isRequest(input)) return init;
    if (target.isForeign && !/^(?:GET|HEAD)$/i.test(init.method ?? 'GET'))
      return { ...init, body: null };
    return isNodeStream(init.body) ? { ...init, duplex: 'half' } : init;
  }
}

function isRequest(input: FetchInput): input is Request {
  return isReference(input) && 'method' in input && typeof input.url === 'string';
}

/** `fetch` resets the referrer of a request that comes with an `init`. */
function referrerOf({ referrer, referrerPolicy }: Request): object {
  return referrer?.startsWith('http') ? { referrer, referrerPolicy } : {};
}

/** Whether this is how undici or node-fetch refuse a `Request` of another class than their own. */
function tookRequestForUrl(error: unknown): boolean {
  // A wrapper may have put its own error around theirs.
  return isRefusal(error) || (isReference(error) && isRefusal((error as Error).cause));
}

function isRefusal(error: unknown): boolean {
  if (!isReference(error)) return false;
  const { name, message, input } = error as TypeError & { input?: unknown };
  return (
    name === 'TypeError' && /\[object Request\]|^Only absolute URLs/.test(`${message} ${input}`)
  );
}
