import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import http2 from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export const LOOPBACK = '127.0.0.1';

/** Serves a `node:http` handler until the test ends. */
export async function listen(handler) {
  // After a stall, a server that closed idle connections could do so just as one was reused.
  const server = createServer({ keepAliveTimeout: 0 }, handler).listen(0, LOOPBACK);
  await once(server, 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  const { port } = server.address();
  return { port, base: `http://${LOOPBACK}:${port}` };
}

/** A client that sends only the headers it is given, and decodes nothing. */
export function clientOf(port) {
  // The global agent could hold a dead connection to an earlier server that had this port.
  const agent = new Agent({ keepAlive: true });
  const start = (path = '/', headers = {}, { method = 'GET', body = undefined } = {}) =>
    request({ host: LOOPBACK, port, path, method, headers, agent }).end(body);
  /** Resolves once the head has come. */
  const open = async (...args) => (await once(start(...args), 'response'))[0];
  const get = async (...args) => {
    const response = await open(...args);
    const bytes = await buffer(response);
    const { statusCode: status, statusMessage, headers } = response;
    const cacheStatus = headers['cache-status'];
    return { status, statusMessage, headers, bytes, text: bytes.toString(), cacheStatus };
  };
  return { start, open, get };
}

/** Serves a handler over HTTP/2 until the test ends, and gives a client's `get` for it. */
export async function overHttp2(handler) {
  const server = http2.createServer(handler).listen(0, LOOPBACK);
  await once(server, 'listening');
  const session = http2.connect(`http://${LOOPBACK}:${server.address().port}`);
  onTestFinished(() => {
    session.destroy();
    server.close();
  });
  return async (path = '/', fields = {}, { method = 'GET', body = undefined } = {}) => {
    const head = { ':path': path, ':method': method, ...fields };
    const stream = session.request(head, { endStream: body === undefined });
    if (body !== undefined) stream.end(body);
    const [[headers], bytes] = await Promise.all([once(stream, 'response'), buffer(stream)]);
    const cacheStatus = headers['cache-status'];
    return { status: headers[':status'], headers, bytes, text: bytes.toString(), cacheStatus };
  };
}
