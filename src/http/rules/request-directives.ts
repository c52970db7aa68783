import type { CacheRequest } from '../request.js';
import { Directives } from './directives.js';

/** What a request asks of a cache (RFC 9111 §5.2.1), with times in milliseconds. */
export interface RequestDirectives {
  /** `no-cache` and `no-store` make it 0, which no stored response satisfies. */
  readonly maxAge: number | undefined;
  readonly minFresh: number | undefined;
  readonly maxStale: number | undefined;
  readonly staleIfError: number | undefined;
  readonly noStore: boolean;
  readonly onlyIfCached: boolean;
}

export const NO_DIRECTIVES: RequestDirectives = /* @__PURE__ */ parse('');

export function directivesOf(request: CacheRequest): RequestDirectives {
  const field = request.field('cache-control');
  if (field !== undefined) return parse(field);
  // HTTP/1.0 clients have only this way to ask for a reload.
  const isReload = request.field('pragma')?.toLowerCase() === 'no-cache';
  return isReload ? parse('no-cache') : NO_DIRECTIVES;
}

function parse(field: string): RequestDirectives {
  const directives = Directives.parse(field);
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
