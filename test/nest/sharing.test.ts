// What test/hosts cannot send with `fetch`: a client certificate, and a `GET` with a body.
import { expect, test } from 'vitest';
import { keyFor } from '../../src/nest/sharing.js';

function keyOf(request, options = {}) {
  const http = {
    getRequest: () => ({ method: 'GET', url: '/', headers: {}, ...request }),
    getResponse: () => ({ getHeader: () => undefined }),
  };
  const route = { id: 'Pages home', options, inputs: [], takesRequest: false };
  return keyFor(route, { switchToHttp: () => http });
}

test('a verified client certificate is a credential', () => {
  expect(keyOf({ socket: { authorized: true } })).toBeUndefined();
  expect(keyOf({ socket: { authorized: true } }, { keyBy: () => 'ada' })).toBeDefined();
  expect(keyOf({ socket: { authorized: false } })).toBeDefined();
});

test('a body counts, and the order of headers does not', () => {
  expect(keyOf({ body: { token: 'ada' } })).not.toBe(keyOf({ body: { token: 'grace' } }));
  expect(keyOf({ headers: { a: '1', b: '2' } })).toBe(keyOf({ headers: { b: '2', a: '1' } }));
});
