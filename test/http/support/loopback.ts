import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export const LOOPBACK = '127.0.0.1';

/** Serves a `node:http` handler until the test ends. */
export async function listen(handler) {
  const server = createServer(handler).listen(0, LOOPBACK);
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
  const start = (path = '/', headers = {}, { method = 'GET', body = undefined } = {}) =>
    request({ host: LOOPBACK, port, path, method, headers }).end(body);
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
