// `cachedFetch(f)` cannot be told from `f`, except by the requests that it saves. Both are given the
// same random calls, from a fixed seed, with a garbage collection between each head and its body.
import { text as readText } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import * as nodeFetch from 'node-fetch';
import * as undici from 'undici';
import { expect, test } from 'vitest';
import { cachedFetch } from '../../../src/http/index.js';
import { collectGarbage } from '../../support/host.js';
import { listen } from '../support/loopback.js';
import { instruments } from '../support/site.js';

const SEED = 5861;
const ROUNDS = 15;
const CALLS = 16;

const LASTING = { 'cache-control': 'max-age=10, stale-while-revalidate=30' };

function origin() {
  const state = { item: 'first', requests: 0 };
  const ROUTES = {
    '/item': (response) => response.writeHead(200, 'Fine', LASTING).end(state.item),
    '/unstored': (response) => response.end('unstored'),
    '/cookies': (response) =>
      response.writeHead(200, { ...LASTING, 'set-cookie': ['a=1', 'b=2'] }).end('cookies'),
    '/packed': (response) =>
      response.writeHead(200, { ...LASTING, 'content-encoding': 'gzip' }).end(gzipSync('packed')),
    '/chunked': (response) =>
      response.writeHead(200, LASTING).write('one ', () => response.end('two')),
    '/large': (response) =>
      response.writeHead(200, LASTING).write('x'.repeat(3000), () => response.end('y')),
    '/empty': (response) => response.writeHead(204, LASTING).end(),
    '/missing': (response) => response.writeHead(404, LASTING).end('missing'),
    '/moved': (response) => response.writeHead(301, { ...LASTING, location: '/item' }).end(),
    '/validated': (response, { headers }) => {
      const status = headers['if-none-match'] === '"1"' ? 304 : 200;
      response.writeHead(status, { 'cache-control': 'no-cache', etag: '"1"' }).end('validated');
    },
    '/personal': (response, { headers }) => {
      const status = headers['if-none-match'] === '"1"' ? 304 : 200;
      response.writeHead(status, { 'cache-control': 'no-cache', etag: '"1"' }).end(headers.cookie);
    },
  };
  const handler = async (request, response) => {
    state.requests++;
    response.sendDate = false;
    if (request.method !== 'POST') return ROUTES[request.url](response, request);
    state.item = `${await readText(request)} of ${request.headers['content-length']}`;
    return response.writeHead(303, { location: '/item' }).end();
  };
  return { state, handler, paths: Object.keys(ROUTES) };
}

async function readByChunks(body) {
  const chunks = [];
  for await (const chunk of body ?? []) chunks.push(chunk);
  return String(Buffer.concat(chunks));
}

async function readIntoOwnBuffer({ body }) {
  if (!body?.getReader) return readByChunks(body);
  const reader = body.getReader({ mode: 'byob' });
  for (let text = ''; ; ) {
    const { done, value } = await reader.read(new Uint8Array(500));
    if (done) return text;
    text += Buffer.from(value);
  }
}

const USES = {
  text: (response) => response.text(),
  twice: async (response) => [await response.text(), await response.text()],
  bytes: async (response) => String(Buffer.from(await response.arrayBuffer())),
  blob: async (response) => (await response.blob()).text(),
  chunks: ({ body }) => readByChunks(body),
  ownBuffer: readIntoOwnBuffer,
  cancel: async ({ body }) => void (await (body?.cancel ? body.cancel() : body?.destroy())),
  async clones(response) {
    const copy = response.clone();
    const all = [response, copy, copy.clone()];
    // node-fetch's own clones forget that they were redirected.
    const extra = response.body?.pipe && { redirected: undefined };
    const heads = all.map((each) => ({ ...describeHead(each), ...extra }));
    return [heads, await Promise.all(all.map((each) => each.text()))];
  },
};

function describeHead(response) {
  const { status, statusText, ok, url, redirected, type, bodyUsed, headers, body } = response;
  const cookies = headers.getSetCookie?.() ?? headers.raw()['set-cookie'];
  const fields = ['cache-control', 'content-type', 'etag', 'location'].map((name) =>
    headers.get(name),
  );
  const bodyKind = body?.getReader ? 'web' : body?.pipe ? 'node' : body;
  return { status, statusText, ok, url, redirected, type, bodyUsed, fields, cookies, bodyKind };
}

const failure = (error) => `rejects with ${error.name}`;

/** Makes a call, and returns the rest of it. No response is held but the one that it gave. */
async function begin(call, { Request, Response }, base, step) {
  const { path, form, method, redirect, cookie, abort, use } = step;
  const controller = new AbortController();
  const init = {
    method,
    redirect,
    headers: cookie ? { cookie } : {},
    ...(abort && { signal: controller.signal }),
  };
  const url = base + path;
  const args = { text: [url, init], url: [new URL(url), init], request: [new Request(url, init)] }[
    form
  ];
  if (abort === 'before') controller.abort();
  let response: Response;
  try {
    response = await call(...args);
  } catch (error) {
    return async () => ({ head: failure(error) });
  }
  const head = { ...describeHead(response), isOwnClass: response instanceof Response };
  return async () => {
    // After a collection, undici's own fetch misses an abort under `redirect: 'error'`, and that of
    // a `Request` which is no longer held. Naming the arguments here holds them.
    const isAborted = args && abort === 'after the head' && redirect !== 'error';
    if (isAborted) controller.abort();
    const body = await USES[use](response).catch(failure);
    return { head, body, isUsed: isAborted || response.bodyUsed };
  };
}

test.each([
  ['the global fetch', globalThis, ['before', 'after the head']],
  ['undici', undici, ['before', 'after the head']],
  // Whether its body outlives an abort depends on how much of it has come.
  ['node-fetch', { ...nodeFetch, fetch: nodeFetch.default }, ['before']],
])(
  '%s cannot be told from itself with a cache',
  { timeout: 180_000 },
  async (_name, library, aborts) => {
    const { state, handler, paths } = origin();
    const { base } = await listen(handler);
    const { options, clock, settled, errors } = instruments(undefined, { maxBodyBytes: 1000 });
    const cached = cachedFetch(library.fetch, options);
    const calls = fc.record({
      path: fc.constantFrom(...paths, '/item', '/item'),
      form: fc.constantFrom('text', 'url', 'request'),
      method: fc.constantFrom('GET', 'GET', 'GET', 'GET', 'HEAD'),
      redirect: fc.constantFrom('follow', 'follow', 'manual', 'error'),
      cookie: fc.constantFrom(undefined, undefined, 'user=ada', 'user=bob'),
      abort: fc.constantFrom(undefined, undefined, undefined, 'never', ...aborts),
      use: fc.constantFrom(...Object.keys(USES)),
    });
    const rounds = fc.record({
      steps: fc.array(calls, { minLength: CALLS, maxLength: CALLS }),
      seconds: fc.constantFrom(0, 0, 0, 11, 50),
      write: fc.constantFrom(undefined, undefined, 'follow', 'manual', 'error'),
    });
    const faults = {};
    const sent = new Map([
      [library.fetch, 0],
      [cached, 0],
    ]);

    for (const [round, { steps, seconds, write }] of fc
      .sample(rounds, { seed: SEED, numRuns: ROUNDS, unbiased: true })
      .entries()) {
      clock.advance(seconds * 1000);
      const results = [];
      for (const call of sent.keys()) {
        const before = state.requests;
        const init = { method: 'POST', body: `round ${round}`, redirect: write };
        // Where the redirect is refused, nothing tells which other URL has changed.
        const target = `${base}${write === 'error' ? '/item' : '/item/edit'}`;
        const written = write && (await call(target, init).then(USES.text, failure));
        const begun = await Promise.all(steps.map((step) => begin(call, library, base, step)));
        await collectGarbage();
        const outcomes = await Promise.all(begun.map((finish) => finish()));
        await settled();
        results.push([...outcomes, { body: written }]);
        sent.set(call, sent.get(call) + state.requests - before);
      }
      for (const [at, wanted] of results[0].entries()) {
        const step = steps[at] ?? { path: 'POST' };
        for (const aspect of Object.keys(wanted)) {
          const [expected, got] = [wanted, results[1][at]].map((each) =>
            JSON.stringify(each[aspect]),
          );
          if (got !== expected)
            faults[`${step.path} ${aspect} ${step.use}`] ??=
              `${got} for ${expected} in ${JSON.stringify(step)}`;
        }
      }
    }
    expect(faults).toEqual({});
    expect(errors).toEqual([]);
    expect(sent.get(cached)).toBeLessThan(0.9 * sent.get(library.fetch));
  },
);
