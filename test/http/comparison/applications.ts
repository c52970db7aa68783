// The pages on each framework, among that framework's real middleware. `stack` says which of it is
// used and on which side of the cache. Without `options` there is no cache.
import { buffer } from 'node:stream/consumers';
import fastifyCompress from '@fastify/compress';
import fastifyCookie from '@fastify/cookie';
import fastifyCors from '@fastify/cors';
import fastifyHelmet from '@fastify/helmet';
import fastifySession from '@fastify/session';
import { getRequestListener } from '@hono/node-server';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import compression from 'compression';
import compression17 from 'compression17';
import cookieParser from 'cookie-parser';
import cors from 'cors';
import session from 'express-session';
import Fastify from 'fastify';
import helmet from 'helmet';
import { Hono } from 'hono';
import { compress } from 'hono/compress';
import { getCookie, setCookie } from 'hono/cookie';
import { cors as honoCors } from 'hono/cors';
import { secureHeaders } from 'hono/secure-headers';
import onHeaders from 'on-headers';
import { honoCache } from '../../../src/http/index.js';
import { cacheMiddleware, fastifyCache } from '../../../src/http/node/index.js';
import { earlyHeaders, isRefused, ORIGINS, PAGES } from './pages.js';

const SECRET = 'a secret of at least thirty-two characters';

/** Each request's number stands in for randomness, so that both applications make the same. */
const turnOf = (request) => request.headers['x-turn'];
const nonceOf = (turn) => `nonce-of-turn-${turn}`;

const userOf = (signedIn, authorization) => signedIn ?? authorization?.slice(7) ?? 'guest';

function connectStack(stack, options) {
  let edition = 0;
  const scriptSrc = [(request) => `'nonce-${request.state.nonce}'`];
  const movable = {
    compression: (stack.isOldCompression ? compression17 : compression)(),
    cors: cors({ origin: ORIGINS }),
    helmet: helmet(stack.nonce ? { contentSecurityPolicy: { directives: { scriptSrc } } } : {}),
  };
  const on = (side) =>
    Object.keys(movable).flatMap((name) => (stack[name] === side ? movable[name] : []));
  const sessions = session({
    secret: SECRET,
    resave: false,
    saveUninitialized: false,
    rolling: stack.rolling,
    genid: turnOf,
  });

  const authenticate = (request, response, next) => {
    const { url, headers, cookies, state } = request;
    if (url === '/login') {
      if (request.session) request.session.user = headers['x-name'];
      else response.setHeader('set-cookie', `user=${headers['x-name']}`);
      return response.end();
    }
    request.user = userOf(request.session?.user ?? cookies.user, headers.authorization);
    if (isRefused(url, request.user)) return response.writeHead(401).end();
    for (const [name, value] of Object.entries(
      earlyHeaders(stack, url, request.user, turnOf(request)),
    )) {
      response.setHeader(name, value);
    }
    if (stack.visitCookie) response.appendHeader('set-cookie', `visit=${turnOf(request)}`);
    if (url === '/marked-late') {
      onHeaders(response, () => state.isPersonal && response.setHeader('cache-control', 'private'));
    }
    return next();
  };

  const handle = async (request, response, next) => {
    const body = String(await buffer(request));
    if (request.method === 'POST') return response.end(String(++edition));
    response.setHeader('content-type', 'text/plain');
    try {
      const content = PAGES[request.url]({
        ...{ edition, body, user: request.user, state: request.state },
        header: (name) => request.headers[name],
        set: (name, value) => response.setHeader(name, value),
        append: (name, value) => response.appendHeader(name, value),
        remove: (name) => response.removeHeader(name),
        status: (status) => Object.assign(response, { statusCode: status }),
      });
      return response.end(content ?? undefined);
    } catch (error) {
      return next(error);
    }
  };

  const begin = (request, _response, next) => {
    const hasNonce = stack.nonce && stack.helmet === 'in front';
    request.state = { nonce: hasNonce ? nonceOf(turnOf(request)) : 'fixed' };
    return next();
  };
  return [
    begin,
    cookieParser(SECRET),
    ...(stack.session ? [sessions] : []),
    ...on('in front'),
    authenticate,
    ...(options ? [cacheMiddleware(options)] : []),
    ...on('behind'),
    handle,
  ];
}

export function onNode(stack, options) {
  const layers = connectStack(stack, options);
  return (request, response) => {
    const run = (at) => layers[at](request, response, (error) => (error ? fail() : run(at + 1)));
    const fail = () => response.writeHead(500, { 'cache-control': 'no-store' }).end();
    run(0);
  };
}

export const onExpress = (express) => (stack, options) =>
  express()
    .set('env', 'test')
    .set('trust proxy', stack.trustProxy)
    .use(connectStack(stack, options));

export async function onFastify(stack, options) {
  let edition = 0;
  const app = Fastify({ trustProxy: stack.trustProxy });
  const hasNonce = stack.nonce && stack.helmet;
  app.addHook('onRequest', async (request) => {
    request.raw.state = { nonce: hasNonce ? nonceOf(turnOf(request)) : 'fixed' };
  });
  const scriptSrc = [(request) => `'nonce-${request.state.nonce}'`];
  const movable = [
    [stack.compression, fastifyCompress, {}],
    [stack.cors, fastifyCors, { origin: ORIGINS }],
    [
      stack.helmet,
      fastifyHelmet,
      hasNonce ? { contentSecurityPolicy: { directives: { scriptSrc } } } : {},
    ],
  ];
  const register = async (side) => {
    for (const [where, plugin, settings] of movable)
      if (where === side) await app.register(plugin, settings);
  };
  await app.register(fastifyCookie);
  if (stack.session) {
    const cookie = { secure: false };
    await app.register(fastifySession, {
      secret: SECRET,
      cookie,
      saveUninitialized: false,
      rolling: stack.rolling,
      idGenerator: turnOf,
    });
  }
  await register('in front');
  app.addHook('onRequest', async (request, reply) => {
    const { url, headers, cookies } = request;
    request.user = userOf(request.session?.user ?? cookies.user, headers.authorization);
    if (isRefused(url, request.user)) return reply.code(401).send();
    reply.headers(earlyHeaders(stack, url, request.user, turnOf(request)));
    if (stack.visitCookie) reply.setCookie('visit', turnOf(request));
    return undefined;
  });
  app.addHook('onSend', async (request, reply) => {
    if (request.raw.state.isPersonal) reply.header('cache-control', 'private');
  });
  if (options) await app.register(fastifyCache, options);
  await register('behind');

  app.post('/login', async ({ session: own, headers }, reply) => {
    if (own) own.user = headers['x-name'];
    else reply.setCookie('user', headers['x-name']);
    return '';
  });
  app.post('/public', async () => String(++edition));
  for (const version of ['1.0.0', '2.0.0']) {
    app.get('/versioned', { constraints: { version } }, async () => version);
  }
  for (const [path, page] of Object.entries(PAGES)) {
    app.get(path, async (request, reply) => {
      const content = page({
        ...{
          edition,
          body: String(await buffer(request.raw)),
          user: request.user,
          state: request.raw.state,
        },
        header: (name) => request.headers[name],
        set: (name, value) => reply.header(name, value),
        append: (name, value) => reply.header(name, [reply.getHeader(name) ?? [], value].flat()),
        remove: (name) => reply.removeHeader(name),
        status: (status) => reply.code(status),
      });
      return reply.send(content ?? undefined);
    });
  }
  await app.ready();
  return app.routing;
}

export function onHono(stack, options) {
  let edition = 0;
  const app = new Hono().onError((_error, context) => context.text('failed', 500));
  const makeNonce = (context) => {
    context.set('secureHeadersNonce', nonceOf(context.req.header('x-turn')));
    return `'nonce-${context.get('secureHeadersNonce')}'`;
  };
  const hasNonce = stack.nonce && stack.helmet === 'in front';
  const movable = {
    compression: compress(),
    cors: honoCors({ origin: ORIGINS }),
    helmet: secureHeaders(hasNonce ? { contentSecurityPolicy: { scriptSrc: [makeNonce] } } : {}),
  };
  const use = (side) => {
    for (const name of Object.keys(movable)) if (stack[name] === side) app.use(movable[name]);
  };
  const cache = options ? honoCache(options) : (_context, next) => next();
  // Before all other middleware, which would rebuild the stand-in and so send a second head.
  app.get('/raw', cache, (context) => {
    context.env.outgoing.end('written to Node');
    return RESPONSE_ALREADY_SENT;
  });
  use('in front');
  app.use(async (context, next) => {
    const { path } = context.req;
    const turn = context.req.header('x-turn');
    const user = userOf(getCookie(context, 'user'), context.req.header('authorization'));
    if (isRefused(path, user)) return context.body(null, 401);
    for (const [name, value] of Object.entries(earlyHeaders(stack, path, user, turn))) {
      context.header(name, value);
    }
    if (stack.visitCookie) setCookie(context, 'visit', turn);
    context.set('user', user);
    return next();
  });
  app.use(cache);
  use('behind');

  app.post('/login', (context) => {
    setCookie(context, 'user', context.req.header('x-name'));
    return context.text('');
  });
  app.post('/public', (context) => context.text(String(++edition)));
  for (const [path, page] of Object.entries(PAGES)) {
    app.get(path, (context) => {
      context.header('content-type', 'text/plain');
      const content = page({
        ...{ edition, body: '', user: context.get('user') },
        state: { nonce: context.get('secureHeadersNonce') ?? 'fixed' },
        header: (name) => context.req.header()[name],
        set: (name, value) => context.header(name, value),
        append: (name, value) => context.header(name, value, { append: true }),
        remove: (name) => context.header(name, undefined),
        status: (status) => context.status(status),
      });
      return context.body(content);
    });
  }
  return getRequestListener(app.fetch);
}
