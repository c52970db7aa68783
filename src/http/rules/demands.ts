import type { CacheRequest } from '../messages.js';
import { Directives } from './directives.js';

/** What a request asks of a cache (RFC 9111 §5.2.1), with times in milliseconds. */
export interface Demands {
  /** `no-cache` and `no-store` make it 0, which no stored response satisfies. */
  readonly maxAge: number | undefined;
  readonly minFresh: number | undefined;
  readonly maxStale: number | undefined;
  readonly staleIfError: number | undefined;
  readonly noStore: boolean;
  readonly onlyIfCached: boolean;
}

export const NO_DEMANDS: Demands = /* @__PURE__ */ parseDemands('');

export function demandsOf(request: CacheRequest): Demands {
  const field = request.field('cache-control');
  if (field !== undefined) return parseDemands(field);
  // HTTP/1.0 clients have only this way to ask for a reload.
  const isReload = request.field('pragma')?.toLowerCase() === 'no-cache';
  return isReload ? parseDemands('no-cache') : NO_DEMANDS;
}

function parseDemands(field: string): Demands {
  const directives = new Directives(field);
  const noStore = directives.has('no-store');
  return {
    maxAge: noStore || directives.has('no-cache') ? 0 : directives.time('max-age'),
    minFresh: directives.time('min-fresh'),
    maxStale: directives.time('max-stale', Infinity),
    staleIfError: directives.time('stale-if-error'),
    noStore,
    onlyIfCached: directives.has('only-if-cached'),
  };
}

/** Whether the origin may know who is asking. */
export function hasCredentials(request: CacheRequest): boolean {
  return request.field('authorization') !== undefined || request.field('cookie') !== undefined;
}

/** Whether the answer may depend on more than the key: a request body, or another protocol. */
export function isBeyondKey(request: CacheRequest): boolean {
  return (
    request.field('upgrade') !== undefined ||
    request.field('transfer-encoding') !== undefined ||
    (request.field('content-length') ?? '0') !== '0'
  );
}
