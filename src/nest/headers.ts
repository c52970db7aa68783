// Which of a request's headers tell its response from others. A guard or a provider may read a user
// or a tenant from any header, so each counts unless it is known not to. One too many costs a miss.

import type { Untyped } from '../support/untyped.js';

const anyOf = (...names: string[]): RegExp => new RegExp(`^(?:${names.join('|')})$`);

/** They are about the connection, other caches, or tracing, and many differ on every request. */
const OF_TRANSPORT = /* @__PURE__ */ anyOf(
  'accept-encoding|connection|content-length|keep-alive|priority|te|upgrade-insecure-requests',
  'cache-control|cdn-loop|if-modified-since|if-none-match|pragma|via|x-forwarded-server|x-varnish',
  '(?:x-)?(?:request|correlation)-id|request-context|x-request-start|postman-token',
  'traceparent|tracestate|baggage|b3|x-b3-.+|newrelic|sentry-trace|uber-trace-id|x-datadog-.+',
  'cf-ray|fly-request-id|x-amz-cf-id|x-amzn-trace-id|x-azure-ref|x-cloud-trace-context|x-vercel-id',
);

/** They describe a client, but nobody is signed in by them. */
const OF_CLIENT = /* @__PURE__ */ anyOf(
  'dnt|referer|sec-ch-.+|sec-fetch-.+|sec-gpc|user-agent',
  'forwarded|x-(?:original-)?forwarded-for|x-real-ip|x-envoy-external-address',
  'cf-connecting-ip|cloudfront-viewer-address|fly-client-ip|true-client-ip',
);

/** The headers that may say who is asking, and with `ofClient` also from where and with what. */
export function tellingHeaders({ headers }: Untyped, ofClient: boolean): unknown[] {
  return Object.keys(headers)
    .filter((name) => !OF_TRANSPORT.test(name) && (ofClient || !OF_CLIENT.test(name)))
    .sort()
    .map((name) => [name, headers[name]]);
}

/** The names in the response's `Vary` so far, from `@Header` or from middleware. */
export function varyOf(response: Untyped): string[] {
  const vary = String(response.getHeader('vary') ?? '');
  return vary.toLowerCase().match(/[^\s,]+/g) ?? [];
}
