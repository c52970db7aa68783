// A middleware can only run its handler on the request and response that it was given. So for
// stale-while-revalidate the stale reply is sent first. Once Node has let go of the response, the
// same object is made to look unused, and what the handler writes to it goes to the cache alone.
import { type IncomingMessage, OutgoingMessage, type ServerResponse } from 'node:http';
import { nextTick } from 'node:process';
import type { Trip } from '../trip.js';
import { applyHead, type HeaderValues, setHeaders } from './response.js';
import { acknowledge, Tap } from './tap.js';

const HEADER_METHODS = [
  'appendHeader',
  'getHeader',
  'getHeaderNames',
  'getHeaders',
  'getRawHeaderNames',
  'hasHeader',
  'removeHeader',
  'setHeader',
  'setHeaders',
] as const;

const SENDING_METHODS = ['addTrailers', 'cork', 'uncork', 'writeContinue', 'writeProcessing'];

/**
 * Call it before the stale reply is sent. It resolves when the refresh is over, and gives `run` the
 * tap through which the handler's failure is to be reported.
 */
export async function refreshAfterReply(
  response: ServerResponse,
  trip: Trip,
  inherited: HeaderValues,
  run: (tap: Tap) => unknown,
): Promise<void> {
  const releaseRequest = holdUnread(response.req);
  await closing(response);
  releaseRequest();
  makeUnused(response);
  setHeaders(response, inherited);
  const over = closing(response);
  await run(new Tap(response, trip, inherited));
  await over;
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

function makeUnused(response: ServerResponse): void {
  const headers = new OutgoingMessage();
  const define = (properties: object): void => {
    for (const [name, value] of Object.entries(properties)) {
      Object.defineProperty(response, name, { value, writable: true, configurable: true });
    }
  };
  const close = (): void => {
    if (response.closed) return;
    define({ closed: true, destroyed: true });
    response.emit('close');
  };
  const finish = (): void => {
    define({ writableFinished: true });
    response.emit('finish');
    close();
  };

  // Those who listened for the end of the real response have heard it.
  response.removeAllListeners('finish').removeAllListeners('close');
  for (const name of HEADER_METHODS) {
    define({
      [name]: (...args: unknown[]) => {
        const result = Reflect.apply(Reflect.get(headers, name), headers, args);
        return result === headers ? response : result;
      },
    });
  }
  for (const name of SENDING_METHODS) define({ [name]: () => {} });
  define({
    statusCode: 200,
    statusMessage: '',
    socket: null,
    headersSent: false,
    finished: false,
    writable: true,
    writableEnded: false,
    writableFinished: false,
    writableNeedDrain: false,
    destroyed: false,
    closed: false,
    writeHead: (...args: unknown[]) => {
      applyHead(response, args);
      define({ headersSent: true });
      return response;
    },
    flushHeaders: () => response.headersSent || response.writeHead(response.statusCode),
    writeEarlyHints: (...args: unknown[]) => acknowledge(args),
    write: (...args: unknown[]) => acknowledge(args) && !response.destroyed,
    end: (...args: unknown[]) => {
      if (!response.writableEnded) nextTick(finish);
      define({ finished: true, writableEnded: true });
      acknowledge(args);
      return response;
    },
    destroy: () => {
      define({ destroyed: true });
      nextTick(close);
      return response;
    },
  });
}
