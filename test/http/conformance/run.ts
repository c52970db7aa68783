// Runs http-cache-tests against a middleware. The package's own server listens on every interface,
// so its request handlers are mounted here on loopback instead. Its client is given the one address.
//
// The suite sleeps to let lifetimes of a few seconds run out, and a busy machine would run out others.
// So its tests take turns on a `Date` that stands still, and each pause moves that on instead.
//
// The package also depends on npm 6, which it never loads and which would take the place of `npm` in
// every script. `overrides` in package.json swaps that for another of its dependencies.
import { Agent, request as send } from 'node:http';
import { createRequire } from 'node:module';
import { pipeline } from 'node:stream';
import { getResults, runTests } from 'http-cache-tests/client/runner.mjs';
import handleConfig from 'http-cache-tests/server/handle-config.mjs';
import handleState from 'http-cache-tests/server/handle-state.mjs';
import handleTest from 'http-cache-tests/server/handle-test.mjs';
import suites from 'http-cache-tests/tests/index.mjs';
import { onTestFinished, vi } from 'vitest';
import { LOOPBACK, listen } from '../support/loopback.js';

const PAUSE = 3000;
const HANDLERS = { config: handleConfig, state: handleState, test: handleTest };

// The client that the suite is written for. Node's own `fetch` adds cache directives of its own.
const manifest = createRequire(import.meta.url).resolve('http-cache-tests/package.json');
const suiteFetch = createRequire(manifest)('node-fetch');

function origin(request, response) {
  // The `Date` that Node would add comes from the real clock.
  const { writeHead } = response;
  response.writeHead = (...args) => {
    if (!response.hasHeader('date')) response.setHeader('date', new Date().toUTCString());
    return writeHead.apply(response, args);
  };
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

/** Takes the pauses out of the suite, and names the requests that they came before. */
function takePauses() {
  const paused = new Set();
  const tests = suites
    .flatMap((suite) => suite.tests)
    .map((test) => ({
      ...test,
      requests: test.requests.map(({ pause_after: pauses, ...request }, index) => {
        if (pauses !== undefined) paused.add(`${test.id} ${index + 2}`);
        return request;
      }),
    }));
  return { tests, paused };
}

export async function runSuite(middleware) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.UTC(2025, 0, 1) });
  onTestFinished(() => vi.useRealTimers());
  const { tests, paused } = takePauses();
  const { port } = await listen(origin);
  const { base } = await listen((request, response) =>
    middleware(request, response, () => forward(port, request, response)),
  );
  // One test's body ends only when its connection does.
  const agent = new Agent({ keepAlive: false });
  const fetchFromBase = (url, init) => {
    if (new URL(url).origin !== base) throw new Error(`The suite asked for ${url}.`);
    const headers = Object.fromEntries(Array.isArray(init?.headers) ? init.headers : []);
    if (paused.has(`${headers['Test-ID']} ${headers['Req-Num']}`)) {
      vi.setSystemTime(Date.now() + PAUSE);
    }
    return suiteFetch(url, { ...init, agent, follow: 0 });
  };
  await runTests([{ tests }], fetchFromBase, false, base, 1);
  return getResults();
}
