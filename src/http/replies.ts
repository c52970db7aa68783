// Turns a stored response into the answer to one request: whole, a part, a head alone or a 304.
import { appendedTo } from './edits.js';
import type { Fields, Reply } from './messages.js';
import type { CacheRequest } from './request.js';
import { parseRange } from './rules/ranges.js';
import { isClientCurrent, isConditional, isRangeCurrent } from './rules/validators.js';
import type { Variant } from './variant.js';

/** A 304 leaves out what describes the body that it does not have (RFC 9110 §15.4.5). */
const ABOUT_CONTENT = /^content-(?:encoding|language|length|md5|range|type)$/;

/** `Cache-Status` with this cache's entry, which goes after those nearer the origin (RFC 9211). */
export function appendStatus(fields: Fields, entry: string): string {
  const earlier = fields.get('cache-status');
  return earlier ? `${earlier}, ${entry}` : entry;
}

export class Replies {
  private readonly name: string;
  /** The headers of a hit change once a second, so all the hits of that second share them. */
  private readonly hits = new WeakMap<Variant, { age: number; reply: Reply }>();

  constructor(name: string) {
    this.name = name;
  }

  hit(request: CacheRequest, variant: Variant, now: number): Reply {
    const age = Math.floor(variant.freshness.age(now) / 1000);
    let latest = this.hits.get(variant);
    if (latest?.age !== age) {
      latest = { age, reply: this.whole(variant, 'hit', now) };
      this.hits.set(variant, latest);
    }
    return tailor(latest.reply, request, variant, now);
  }

  /** A reply from storage that involved the origin in the way that `handling` tells. */
  forwarded(request: CacheRequest, variant: Variant, handling: string, now: number): Reply {
    return tailor(this.whole(variant, handling, now), request, variant, now);
  }

  /** The answer to `only-if-cached` when nothing is (RFC 9111 §5.2.1.7). */
  notCached(): Reply {
    return empty(504, { 'cache-status': `${this.name}; detail=only-if-cached` });
  }

  /** The answer to a precondition that the stored response does not meet. */
  preconditionFailed(): Reply {
    return empty(412, { 'cache-status': `${this.name}; hit` });
  }

  private whole({ response, freshness }: Variant, handling: string, now: number): Reply {
    const { status, statusText, fields, body, edits, payload } = response;
    const age = Math.floor(freshness.age(now) / 1000);
    const ttl = Math.floor(freshness.lifetime / 1000) - age;
    const headers = Object.fromEntries([
      ...fields,
      ['age', String(age)],
      ['cache-status', appendStatus(fields, `${this.name}; ${handling}; ttl=${ttl}`)],
    ]);
    return { status, statusText, headers, removed: edits.removed, body, payload };
  }
}

function tailor(common: Reply, request: CacheRequest, variant: Variant, now: number): Reply {
  const { status, fields, body, edits } = variant.response;
  const whole =
    edits.appended.length === 0
      ? common
      : {
          ...common,
          headers: {
            ...common.headers,
            ...Object.fromEntries(appendedTo(request.front, variant.response)),
          },
        };
  // Conditions apply only where the answer would otherwise be a success (RFC 9110 §13.2.1).
  if (status < 300 && isConditional(request) && isClientCurrent(request, fields, now)) {
    const kept = Object.entries(whole.headers).filter(([name]) => !ABOUT_CONTENT.test(name));
    const headers = Object.fromEntries(kept);
    return { ...whole, status: 304, statusText: '', headers, body: undefined, whole };
  }
  if (request.method === 'HEAD') return { ...whole, body: undefined, whole };

  const range = request.field('range');
  // Ranges count encoded bytes, and `fetch` hands over decoded ones under the same headers.
  if (range === undefined || status !== 200 || fields.has('content-encoding')) return whole;
  // A filter would take the part for a whole, and make its `Content-Range` untrue.
  if (request.hasBodyFilter && !fields.has('accept-ranges')) return whole;
  return isRangeCurrent(request, fields, now) ? partOf(whole, body, range) : whole;
}

function partOf(whole: Reply, body: Uint8Array, field: string): Reply {
  const range = parseRange(field, body.length);
  if (range === undefined) return whole;
  if (range === 'unsatisfiable') {
    // Without the stored lifetime, so that no cache further on keeps this for the URL.
    const headers = {
      'content-range': `bytes */${body.length}`,
      'cache-status': whole.headers['cache-status'],
    };
    return { ...empty(416, headers), payload: whole.payload, whole };
  }
  const part = body.subarray(range.first, range.last + 1);
  const headers = {
    ...whole.headers,
    'content-length': String(part.length),
    'content-range': `bytes ${range.first}-${range.last}/${body.length}`,
  };
  return { ...whole, status: 206, statusText: '', headers, body: part, whole };
}

function empty(status: number, own: Reply['headers']): Reply {
  const headers = { 'content-length': '0', ...own };
  return { status, statusText: '', headers, removed: [], body: undefined };
}
