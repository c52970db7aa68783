// A middleware can only run its handler on the request and response that it was given. So for
// stale-while-revalidate the stale reply is sent first. Once Node has let go of the response, the
// same object is made the face of a new one, whose output goes nowhere. The new one is Node's own,
// so whatever a handler asks of it, documented or not, is answered as for any other response.
//
// Hooks that middleware in front has put on the response fire once, and are spent on the stale
// reply. A response that has any is therefore never refreshed this way.
import { EventEmitter } from 'node:events';
import { type IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Writable } from 'node:stream';

/** Call it before the stale reply is sent. It resolves once the response is free for other use. */
export async function afterReply(response: ServerResponse): Promise<void> {
  const releaseRequest = holdUnread(response.req);
  await closing(response);
  releaseRequest();
}

/** Makes the response an unused one that has no client. It resolves when that one has closed. */
export function reopen(response: ServerResponse): Promise<void> {
  redirect(response, discardingResponse(response.req));
  return closing(response);
}

function closing(response: ServerResponse): Promise<void> {
  return new Promise((resolve) => response.once('close', resolve));
}

/** Node drains a request once it is answered, and the handler would then never see it end. */
function holdUnread(request: IncomingMessage): () => void {
  const { resume } = request;
  request.resume = () => request;
  return () => {
    request.resume = resume;
  };
}

function discardingResponse(request: IncomingMessage): ServerResponse {
  const sink = new Writable({ write: (_chunk, _encoding, done) => done() });
  const tune = () => sink;
  Object.assign(sink, { setTimeout: tune, setNoDelay: tune, setKeepAlive: tune });
  const response = new ServerResponse(request);
  response.assignSocket(sink as Socket);
  sink.on('error', () => {}).on('drain', () => response.emit('drain'));
  return response.once('finish', () => sink.destroy());
}

/** Makes every member that Node gives a response stand for that of `target`, the events aside. */
function redirect(response: ServerResponse, target: ServerResponse): void {
  const emitter = new EventEmitter();
  const overridden = new Set<string>();
  const define = (name: string, descriptor: PropertyDescriptor) =>
    Object.defineProperty(response, name, { ...descriptor, configurable: true });

  for (let source = target; source; source = Object.getPrototypeOf(source)) {
    for (const name of Object.getOwnPropertyNames(source)) {
      if (name in emitter || overridden.has(name)) continue;
      overridden.add(name);
      const method = Object.getOwnPropertyDescriptor(source, name)?.value;
      if (typeof method !== 'function') {
        define(name, {
          get: () => Reflect.get(target, name),
          set: (value) => Reflect.set(target, name, value),
        });
        continue;
      }
      const value = (...args: unknown[]): unknown => {
        const result = Reflect.apply(method, target, args);
        return result === target ? response : result;
      };
      define(name, { value, writable: true });
    }
  }
  // That of HTTP/2 is closed, and would be taken for a client that has left.
  if ('stream' in response) define('stream', { value: undefined });
  // A head that Node writes by itself must pass the wrappers too.
  Object.assign(target, { writeHead: (status: number) => response.writeHead(status) });

  // Those who listened for the end of the real response have heard it.
  response.removeAllListeners('finish').removeAllListeners('close');
  for (const event of ['drain', 'finish', 'close'])
    target.prependListener(event, () => response.emit(event));
  target.on('error', () => {});
}
