import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { root } from '../package/install.js';
import { hasRedis } from '../stores/redis-servers.js';
import { env, hostFile, setUpApp } from './support/app.js';
import { minutesLeft, setUpRedis } from './support/caches.js';

const app = setUpApp('nest-module');
const redis = setUpRedis();
const PATIENTLY = { timeout: 30_000 };
let program = null;

beforeAll(async () => {
  await app.node(hostFile('typescript/bin/tsc'));
  program = createRequire(import.meta.url)(join(app.folder, 'app.cjs'));
});

async function start(...args) {
  const node = await program.start(...args);
  const origin = await node.app.getUrl();
  const request = (path, headers = {}, method = 'GET') => fetch(origin + path, { headers, method });
  const ask = async (...args) => (await request(...args)).text();
  return { ...node, request, ask };
}

/** Returns the function that lets them finish. */
function holdHandlers({ state }) {
  let go = null;
  state.go = new Promise((resolve) => {
    go = resolve;
  });
  return go;
}

/** Makes the requests while no handler can finish, so that they overlap. */
async function together({ state }, count, request) {
  const go = holdHandlers({ state });
  const expected = state.arrivals + count;
  const answers = Promise.all(Array.from({ length: count }, request));
  await expect.poll(() => state.arrivals, PATIENTLY).toBe(expected);
  go();
  return answers;
}

describe.each([
  ['express', 'memory'],
  ['fastify', 'memory'],
  ...(hasRedis ? [['fastify', 'Redis']] : []),
])('on %s, in %s', (platform, place) => {
  const prefix = randomUUID();
  const startNode = () => start(platform, place === 'Redis' ? redis.client : undefined, prefix);
  let node = null;
  let ask = null;
  const responses = () => node.users.manager.getCache('responses');

  beforeAll(async () => {
    node = await startNode();
    ask = node.ask;
  });
  afterAll(() => node.app.close());
  beforeEach(async () => {
    await responses()?.clear();
    Object.assign(node.state, { calls: 0, errors: [] });
  });

  async function inTurn(path, ...headers) {
    const answers = [];
    for (const each of headers) answers.push(await ask(path, each));
    return answers.join(' ');
  }

  test('20 cold requests make one call, and a hit keeps the status and headers', async () => {
    expect(new Set(await together(node, 20, () => ask('/plain')))).toEqual(new Set(['1']));
    const hit = await node.request('/plain');
    expect([hit.status, hit.headers.get('x-kept'), await hit.text()]).toEqual([202, 'yes', '1']);
    expect(await ask('/plain?page=2')).toBe('2');
  });

  test('a guard runs on a hit too', async () => {
    await ask('/plain');
    expect((await node.request('/plain', { 'x-deny': 'yes' })).status).toBe(403);
  });

  test.each(['authorization', 'cookie', 'x-token'])('%s goes past the cache', async (name) => {
    const user = { [name]: 'id=ada' };
    expect(await inTurn('/plain', user, {}, user, {})).toBe('1 2 3 2');
  });

  test.each([
    ['/plain', 'x-api-key'],
    ['/plain', 'x-forwarded-user'],
    ['/plain', 'accept-language'],
    ['/request', 'x-tenant'],
    ['/request', 'x-forwarded-for'],
    ['/vary', 'user-agent'],
    ['/own', 'x-token'],
    ['/arguments', 'accept-language'],
    ['/arguments', 'x-tenant'],
    ['/versioned', 'x-version'],
  ])('%s has a response for each %s', async (path, name) => {
    const [one, other] = [{ [name]: '1' }, { [name]: '2' }];
    expect(await inTurn(path, one, other, one, other)).toBe('1 2 1 2');
  });

  test("a tenant that only a guard and a provider know of never gets another's response", async () => {
    const tenants = ['ada', 'grace', 'ada'];
    const answers = await together(node, 3, (_, i) => ask('/scoped', { 'x-tenant': tenants[i] }));
    expect([answers, await ask('/scoped', { 'x-tenant': 'grace' })]).toEqual([tenants, 'grace']);
    expect(node.state.calls).toBe(2);
  });

  test.each([
    ['/plain', ['user-agent', 'referer', 'x-forwarded-for', 'traceparent', 'x-request-id']],
    ['/request', ['traceparent', 'x-request-id', 'if-none-match']],
    ['/vary', ['x-anything', 'cookie']],
  ])('%s is shared whatever %s say', async (path, names) => {
    const saying = (text) => Object.fromEntries(names.map((name) => [name, text]));
    expect(await inTurn(path, saying('1'), saying('2'))).toBe('1 1');
  });

  test('where keyBy names nobody, credentials still go past the cache', async () => {
    expect(await inTurn('/own', {}, { cookie: 'id=ada' }, {})).toBe('1 2 1');
  });

  test.each([
    '/off',
    '/own?fresh',
    '/private',
    '/unlike',
    '/cookie',
    '/header',
    '/status',
    '/res',
    '/passthrough',
    '/stream',
    '/events',
  ])('%s is neither shared nor kept', async (path) => {
    const answers = await together(node, 3, () => ask(path));
    expect(new Set([...answers, await ask(path)]).size).toBe(4);
  });

  test('nor is a POST', async () => {
    await ask('/plain');
    expect([await ask('/plain', {}, 'POST'), await ask('/plain', {}, 'POST')]).toEqual(['2', '3']);
  });

  test('an error reaches each waiting request, and is not kept', async () => {
    const failures = await together(node, 3, () => node.request('/missing'));
    expect(failures.map(({ status }) => status)).toEqual([404, 404, 404]);
    const { calls } = node.state;
    await ask('/missing');
    expect(node.state.calls).toBe(calls + 1);
  });

  test("an observable's last value is kept, and so is an empty body", async () => {
    expect(await inTurn('/observable', {}, {})).toBe('1 1');
    expect([await inTurn('/nothing', {}, {}), node.state.calls]).toEqual([' ', 2]);
  });

  test('a hit hides the fields that a serializer excludes', async () => {
    const calls = [];
    for (const path of ['/account', '/account', '/entity', '/entity']) {
      const { call, ...rest } = JSON.parse(await ask(path));
      expect(rest).toEqual({ name: 'Ada' });
      calls.push(call);
    }
    expect(calls).toEqual([1, 1, 2, place === 'Redis' ? 3 : 2]);
    const reports = node.state.errors.filter(({ message }) => /instance of a class/.test(message));
    expect(reports).toHaveLength(place === 'Redis' ? 2 : 0);
  });

  test('responses have a bound, a lifetime and their tags, and keys name no user', async () => {
    await ask('/plain');
    await ask('/own', { 'x-token': 'ada.lovelace' });
    const minutes = await minutesLeft(responses());
    expect(Object.values(minutes).sort()).toEqual([1, 60]);
    expect(Object.keys(minutes).join()).not.toContain('lovelace');
    expect(responses().policy.eviction.maximum).toBe(10_000);
    expect(await responses().deleteByTag('all')).toBe(2);
  });

  test('with softTimeout an expired response is served while it is renewed', async () => {
    const cache = node.users.manager.createCache('stale', { staleIfError: '1h', softTimeout: 0 });
    await ask('/stale');
    await cache.expireByTag('all');
    const go = holdHandlers(node);
    expect(await ask('/stale')).toBe('1');
    go();
    await expect.poll(() => ask('/stale'), PATIENTLY).toBe('2');
  });

  test('the method decorators work with an injected cache', async () => {
    const { users } = node;
    expect(await Promise.all([users.find('ada'), users.find('ada')])).toEqual([1, 1]);
    await users.remove('ada');
    expect(await users.find('ada')).toBe(2);
  });

  test.runIf(place === 'Redis')('another instance serves the response', async () => {
    const other = await startNode();
    onTestFinished(() => other.app.close());
    // Behind a load balancer both have one host, which fetch does not let a test set.
    await node.app.inject('/plain');
    const hit = await other.app.inject('/plain');
    expect([hit.body, other.state.calls]).toEqual(['1', 0]);
  });

  test('caches close on shutdown, after other providers have had their last use', async () => {
    const { app, users, state } = await startNode();
    await app.close();
    expect([state.lastWords, users.cache.isClosed]).toEqual([false, true]);
  });

  test.each(['rpc', 'ws', 'graphql'])('%s is left alone', (type) => {
    const result = {};
    expect(node.interceptor.intercept({ getType: () => type }, { handle: () => result })).toBe(
      result,
    );
  });
});

test('bad options are refused where they are written', () => {
  expect(() => program.CacheResponse({ tll: '1m' })).toThrow('has no option "tll"');
  expect(() => program.CacheResponse({ ttl: 'soon' })).toThrow('ttl must be');
  expect(() => program.CacheResponse({ tags: 'a' })).toThrow('an array of strings');
});

test('the example queries once for each change, and stops on a signal', async () => {
  const cwd = join(app.folder, 'example');
  for (const path of ['src', 'package.json', 'tsconfig.json']) {
    cpSync(join(root, 'examples/nest', path), join(cwd, path), { recursive: true });
  }
  await app.node(hostFile('typescript/bin/tsc'), '--project', cwd);
  const server = spawn(process.execPath, ['dist/main.js'], { cwd, env: { ...env, PORT: '0' } });
  onTestFinished(() => void server.kill('SIGKILL'));
  let output = '';
  server.stdout.on('data', (text) => {
    output += text;
  });
  await expect.poll(() => output, PATIENTLY).toMatch(/Listening on .+\n/);
  const url = `${/Listening on (.+)/.exec(output)[1]}/products`;
  const names = async () => [
    (await (await fetch(url)).json())[0].name,
    (await (await fetch(`${url}/1`)).json()).name,
  ];

  expect([await names(), await names()].flat()).toEqual(['Tea', 'Tea', 'Tea', 'Tea']);
  const headers = { 'content-type': 'application/json' };
  await fetch(`${url}/1`, { method: 'PUT', headers, body: '{"name":"Mate"}' });
  expect(await names()).toEqual(['Mate', 'Mate']);
  server.kill();
  await once(server, 'close');
  expect(output.match(/(?<=Query: )\w+/g)).toEqual(['list', 'find', 'rename', 'list']);
});
