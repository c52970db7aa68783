// node decide.js NAME: prints the nanoseconds from a request's headers to those of its hit.
// Cortado's figure also covers making the key and finding the response, which the other leaves out.
import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import CachePolicy from 'http-cache-semantics';
import { cacheMiddleware } from '../../dist/esm/http/node/index.js';
import { HEADERS, REQUEST_HEADERS } from './page.js';

const HITS = 500_000;

const request = Object.assign(new IncomingMessage(new Socket()), {
  method: 'GET',
  url: '/page',
  headers: REQUEST_HEADERS,
});

const CONTENDERS = {
  cortado() {
    const cache = cacheMiddleware();
    const first = new ServerResponse(request);
    cache(request, first, () => first.writeHead(200, HEADERS).end('page'));
    let sent;
    // On a prototype, since the cache takes a response's own methods for middleware's hooks.
    const response = Object.create({
      statusCode: 200,
      getHeaderNames: () => [],
      writeHead(_status, headers) {
        sent = headers;
      },
      end() {},
    });
    const missed = () => {
      throw new Error('It missed.');
    };
    return () => {
      cache(request, response, missed);
      return sent;
    };
  },
  'http-cache-semantics'() {
    const policy = new CachePolicy(request, { status: 200, headers: HEADERS });
    return () => policy.evaluateRequest(request).response.headers;
  },
};

function time(hit) {
  const start = performance.now();
  for (let count = 0; count < HITS; count++) {
    if (hit().etag !== HEADERS.etag) throw new Error('A hit had the wrong headers.');
  }
  return ((performance.now() - start) * 1e6) / HITS;
}

const hit = CONTENDERS[process.argv[2]]();
time(hit);
console.log(time(hit));
