// Makes the responses of `cachedFetch` like those of the function that it wraps: of its class, with
// its kind of body, and with the properties that no constructor can set.
import type { Reply } from '../messages.js';
import { isFromNetwork } from './answer.js';
import { abortable, type Body, isNodeStream, retain } from './bodies.js';
import { copyOfBody, type Lines, replyLines } from './convert.js';
import type { FetchCall } from './fetch-call.js';
import { type ReadableClass, readableClassOf, toNodeStream } from './node-streams.js';

type Provenance = Pick<Response, 'url' | 'redirected' | 'type'>;

export class Responses {
  /** What the function's responses are like. Until it has given one, they are taken for standard. */
  private Type: typeof Response | undefined;
  private readableClass: ReadableClass | undefined;
  private type: Response['type'];
  private isNetwork: boolean;

  constructor(isFetch: boolean) {
    this.type = isFetch ? 'basic' : 'default';
    this.isNetwork = isFetch;
  }

  /** Learns from a response of the function. */
  note(response: Response): void {
    const { body, type, status } = response;
    this.Type = classOf(response);
    if (isNodeStream(body)) this.readableClass = readableClassOf(body);
    if (status >= 200) this.type = type;
    this.isNetwork = isFromNetwork(response);
  }

  fromReply(reply: Reply, url: string, { request, hasSignal, sizeLimit }: FetchCall): Response {
    const { status, statusText } = reply;
    const bytes = copyOfBody(reply);
    const abort = { signal: request.signal, failsBody: true };
    const body = bytes && hasSignal && this.isNetwork ? abortable(bytes, abort) : bytes;
    retain(body, request);
    const response = this.create(this.Type, body, {
      status,
      statusText,
      headers: replyLines(reply),
      ...sizeLimit,
    });
    return stamp(response, { url, redirected: false, type: this.type });
  }

  rebuild(
    original: Response,
    url: string,
    { sizeLimit }: FetchCall,
    headers: Lines,
    recorded: Body | undefined,
  ): Response {
    const { status, statusText, redirected, type, body } = original;
    const init = { status, statusText, headers, ...sizeLimit };
    const Type = classOf(original);
    const response = recorded ? this.create(Type, recorded, init) : new Type(body, init);
    // Tied to the response and not to the body, so that one which is dropped frees its connection.
    retain(response, original);
    return stamp(response, { url: redirected ? original.url : url, redirected, type });
  }

  private create(Type = Response, body: Body | Uint8Array | null, init: ResponseInit): Response {
    const { readableClass } = this;
    // Where bodies are Node streams, even an absent one is.
    const content = readableClass ? toNodeStream(body ?? new Uint8Array(), readableClass) : body;
    return new Type(content as Body | null, init);
  }
}

/** The implementation's own `Response`, since a subclass may take other arguments. */
function classOf(response: Response): typeof Response {
  // The global class may itself be a subclass, as in the edge runtime of Next.js.
  if (response instanceof Response) return Response;
  for (let type = Object.getPrototypeOf(response); type; type = Object.getPrototypeOf(type)) {
    if (Object.hasOwn(type, 'clone') && Object.hasOwn(type, 'status')) return type.constructor;
  }
  return Response;
}

function stamp(response: Response, provenance: Provenance): Response {
  const { url, redirected, type } = provenance;
  const { clone } = response;
  const values = { url, redirected, type, clone: () => stamp(clone.call(response), provenance) };
  for (const [name, value] of Object.entries(values)) {
    Object.defineProperty(response, name, {
      value,
      writable: name === 'clone',
      configurable: true,
    });
  }
  return response;
}
