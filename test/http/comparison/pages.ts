// One application's pages, written once for every framework. Each keeps to the manual: what is
// personal is marked so, or has no lifetime. Nothing in them depends on time, so the application
// without a cache says exactly what each client should get.
import { gzipSync } from 'node:zlib';

export const LIFETIME = 'max-age=10, stale-while-revalidate=30';
export const ORIGINS = ['https://a.test', 'https://b.test'];

/** Long enough to be compressed. */
const FILLER = ' '.repeat(1100);

/**
 * A page is given the request and the means to set headers, and returns its body. `visit.state`
 * belongs to the request, and is shared with the middleware.
 */
export const PAGES = {
  '/public': ({ set, edition }) => {
    set('cache-control', `public, ${LIFETIME}`);
    return `edition ${edition}${FILLER}`;
  },
  '/unmarked': ({ user }) => `for ${user}`,
  '/validated': ({ set, user, header, status }) => {
    // A row's version, which two users may well have in common.
    set('cache-control', 'no-cache');
    set('etag', '"1"');
    if (header('if-none-match') !== '"1"') return `for ${user}`;
    status(304);
    return null;
  },
  '/varied': ({ set, append, user }) => {
    set('cache-control', user === 'guest' ? LIFETIME : 'private');
    append('vary', 'Cookie, Authorization');
    return `for ${user}${FILLER}`;
  },
  '/marked-in-front': ({ user }) => `for ${user}`,
  '/marked-late': ({ set, user, state }) => {
    set('cache-control', LIFETIME);
    state.isPersonal = user !== 'guest';
    return `for ${user}`;
  },
  '/script': ({ set, state }) => {
    set('cache-control', `public, ${LIFETIME}`);
    set('content-type', 'text/html');
    return `<script nonce="${state.nonce}"></script>`;
  },
  '/edited': ({ set, append, remove }) => {
    set('cache-control', `public, ${LIFETIME}`);
    append('server-timing', 'db;dur=3');
    remove('x-frame-options');
    return 'edited';
  },
  '/links': ({ set, header }) => {
    set('cache-control', `public, ${LIFETIME}`);
    return `//${header('host') ?? header(':authority')}/app.js`;
  },
  '/fragile': ({ set, header }) => {
    set('cache-control', `public, ${LIFETIME}`);
    if (header('x-odd')) throw new Error('A header that the handler cannot read.');
    return 'page';
  },
  '/packed': ({ set, header }) => {
    set('cache-control', `public, ${LIFETIME}`);
    set('content-type', 'text/plain');
    if (header('accept-encoding') !== 'gzip') return 'packed';
    set('content-encoding', 'gzip');
    return gzipSync('packed');
  },
  '/search': ({ set, body }) => {
    set('cache-control', `public, ${LIFETIME}`);
    return `results for ${body}`;
  },
  '/members': ({ set }) => {
    set('cache-control', `public, ${LIFETIME}`);
    return 'for all who are let in';
  },
};

/** The headers that middleware in front sets before the handler runs. */
export function earlyHeaders(stack, path, user, turn) {
  const isGuest = user === 'guest';
  return {
    ...(stack.timing && { 'server-timing': `turn;desc=${turn}` }),
    ...(path === '/marked-in-front' && {
      'cache-control': isGuest ? `public, ${LIFETIME}` : 'private, no-store',
      vary: isGuest ? 'Accept' : 'Accept, Cookie',
    }),
  };
}

export const isRefused = (path, user) => path === '/members' && user === 'guest';
