// Runs http-cache-tests against a middleware. The package's own server listens on every interface,
// so its request handlers are mounted here on loopback instead. Its client is given the one address.
//
// The package also depends on npm 6, which it never loads and which would take the place of `npm` in
// every script. `overrides` in package.json swaps that for another of its dependencies.
import { request as send } from 'node:http';
import { createRequire } from 'node:module';
import { pipeline } from 'node:stream';
import { getResults, runTests } from 'http-cache-tests/client/runner.mjs';
import handleConfig from 'http-cache-tests/server/handle-config.mjs';
import handleState from 'http-cache-tests/server/handle-state.mjs';
import handleTest from 'http-cache-tests/server/handle-test.mjs';
import suites from 'http-cache-tests/tests/index.mjs';
import { LOOPBACK, listen } from '../support/loopback.js';

const HANDLERS = { config: handleConfig, state: handleState, test: handleTest };

// The client that the suite is written for. Node's own `fetch` adds cache directives of its own.
const manifest = createRequire(import.meta.url).resolve('http-cache-tests/package.json');
const suiteFetch = createRequire(manifest)('node-fetch');

function origin(request, response) {
  const [, area, ...segments] = request.url.split('?')[0].split('/');
  HANDLERS[area](segments, request, response);
}

/** Passes everything on as it is, and knows nothing of caching. */
function forward(port, request, response) {
  const { method, url: path, headers } = request;
  const outgoing = send({ host: LOOPBACK, port, method, path, headers, agent: false }, (answer) => {
    response.writeHead(answer.statusCode, answer.statusMessage, answer.rawHeaders);
    pipeline(answer, response, () => {});
  });
  outgoing.on('error', () => response.headersSent || response.writeHead(502).end());
  request.pipe(outgoing);
}

export async function runSuite(middleware) {
  const { port } = await listen(origin);
  const { base } = await listen((request, response) =>
    middleware(request, response, () => forward(port, request, response)),
  );
  const fetchFromBase = (url, init) => {
    if (new URL(url).origin !== base) throw new Error(`The suite asked for ${url}.`);
    return suiteFetch(url, { ...init, follow: 0 });
  };
  await runTests(suites, fetchFromBase, false, base);
  return getResults();
}
