// examples/next, with more routes, on two instances and one Redis.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { root } from '../package/install.js';
import { type RedisServer, startRedis } from '../stores/redis-servers.js';
import { env, setUpApp } from './support/app.js';
import { type Instance, NEXT, startNext, startOrigin } from './support/next.js';

const app = setUpApp('next-cache');
const PATIENTLY = { timeout: 30_000, interval: 25 };

/** Where each kind of entry is read. */
const PATHS = {
  '"use cache"': '/read/function',
  fetch: '/read/fetch',
  unstable_cache: '/read/unstable',
  'a page': '/page',
  'a route': '/route',
};
const TAGGED = Object.entries(PATHS);
const ALL = [...TAGGED, ['a page of the Pages Router', '/legacy']];

let origin: Awaited<ReturnType<typeof startOrigin>>;
let redis: RedisServer;
let a: Instance;
let b: Instance;
let connectionsInBuild = 0;
const instances = [];

async function build(variables, ...flags) {
  const options = { cwd: app.folder, env: { ...env, ORIGIN: origin.url, ...variables } };
  await promisify(execFile)(process.execPath, [NEXT, 'build', ...flags], options);
}

async function start(variables = {}, folder = app.folder, args = undefined) {
  const shared = {
    NEXT_PUBLIC_RELEASE: 'first',
    ORIGIN: origin.url,
    REDIS_URL: `redis://127.0.0.1:${redis.port}`,
  };
  const instance = await startNext(folder, { ...shared, ...variables }, args);
  instances.push(instance);
  return instance;
}

let lastId = 0;
const newId = (prefix = 'id') => `${prefix}-${++lastId}`;
const textOf = (html, element) => new RegExp(`<${element}>([^<]*)<`).exec(html)?.[1];
const htmlAt = async (instance, path) => (await fetch(instance.url + path)).text();
const read = async (instance, path) => textOf(await htmlAt(instance, path), 'output');
const sees = (instance, path, text) =>
  expect.poll(() => read(instance, path), PATIENTLY).toBe(text);
const seesAnother = (instance, path, text) =>
  expect.poll(async () => (await read(instance, path)) ?? text, PATIENTLY).not.toBe(text);

/** Resolves once every instance has heard, which a route handler's response does not wait for. */
async function revalidate(instance, body, others = [a, b]) {
  const post = (body) =>
    fetch(`${instance.url}/revalidate`, { method: 'POST', body: JSON.stringify(body) });
  const probe = newId('probe');
  const path = `/read/function/${probe}`;
  for (const other of others) await sees(other, path, `${probe}=1`);
  await post(body);
  await post({ tag: probe, profile: { expire: 0 } });
  for (const other of others) await seesAnother(other, path, `${probe}=1`);
}

const expireTag = (instance, tag, others = undefined) =>
  revalidate(instance, { tag, profile: { expire: 0 } }, others);

/** An id whose first value both instances have. */
async function warm(prefix) {
  const id = newId();
  const path = `${prefix}/${id}`;
  expect([await read(a, path), await read(b, path)]).toEqual([`${id}=1`, `${id}=1`]);
  return { id, path };
}

beforeAll(async () => {
  for (const name of ['app', 'cache', 'next.config.mjs']) {
    cpSync(join(root, 'examples/next', name), join(app.folder, name), { recursive: true });
  }
  renameSync(join(app.folder, 'next.config.mjs'), join(app.folder, 'example.config.mjs'));
  renameSync(join(app.folder, 'test.config.mjs'), join(app.folder, 'next.config.mjs'));
  origin = await startOrigin();
  const notRedis = createServer((socket) => {
    connectionsInBuild++;
    socket.destroy();
  });
  await once(notRedis.listen(0, '127.0.0.1'), 'listening');
  const REDIS_URL = `redis://127.0.0.1:${notRedis.address().port}`;
  await build({ REDIS_URL, NEXT_PUBLIC_RELEASE: 'first' }).finally(() => notRedis.close());
  redis = await startRedis();
  [a, b] = await Promise.all([start(), start()]);
  // An instance loads each route's code on first use, which must not count as a slow render.
  for (const [, prefix] of ALL) {
    await Promise.all([a, b].map((instance) => read(instance, `${prefix}/${newId()}`)));
  }
});

afterAll(async () => {
  await Promise.all([...instances.map((instance) => instance.stop()), redis?.stop()]);
  origin?.stop();
});

describe('the build', () => {
  test('does not connect to Redis', () => {
    expect(connectionsInBuild).toBe(0);
  });

  test.each(['page', 'route', 'legacy'])(
    'has its %s served until it is revalidated',
    async (kind) => {
      const id = `built-${kind}`;
      const path = `/${kind}/${id}`;
      for (const instance of [a, b]) {
        const response = await fetch(instance.url + path);
        expect(response.headers.get('x-nextjs-cache')).toBe('HIT');
        expect(textOf(await response.text(), 'output')).toBe(`${id}=1`);
      }
      if (kind === 'legacy') await fetch(`${a.url}/api/regenerate?path=${path}`);
      else await expireTag(a, id);
      await sees(b, path, `${id}=2`);
      await sees(a, path, `${id}=2`);
    },
  );

  test('has a shell resumed, and no request waits for another that shares it', async () => {
    const id = newId();
    const hole = origin.hold(id);
    const slow = htmlAt(a, `/shell/${id}`);
    await hole.reached;
    const html = await htmlAt(b, `/shell/${id}`);
    expect([textOf(html, 'output'), textOf(html, 'samp')]).toEqual(['built-shell=1', `${id}=2`]);
    hole.release();
    expect(textOf(await slow, 'samp')).toBe(`${id}=1`);
    await expireTag(a, 'built-shell');
    expect(await read(b, `/shell/${id}`)).toBe('built-shell=2');
  });

  test('has no page served by a new instance that was revalidated before it started', async () => {
    await expireTag(a, 'built-untouched');
    const late = await start();
    expect(await read(late, '/page/built-untouched')).toBe('built-untouched=2');
    await late.stop();
  });

  test('has no page come back when what res.revalidate() made of it is evicted', async () => {
    const path = '/legacy/built-legacy';
    await fetch(`${a.url}/api/regenerate?path=${path}`);
    const count = origin.count('built-legacy');
    await sees(b, path, `built-legacy=${count}`);
    const key = await redis.cli('KEYS', '*:responses:*:r:*built-legacy*');
    expect(await redis.cli('DEL', key)).toBe('1');
    const late = await start();
    expect(await read(late, path)).toBe(`built-legacy=${count + 1}`);
    await late.stop();
  });
});

describe.each(ALL)('%s', (_name, prefix) => {
  test('is computed once for requests to both instances', async () => {
    const id = newId();
    const { reached, release } = origin.hold(id);
    const answers = Promise.all([a, b, a, b, a, b].map((each) => read(each, `${prefix}/${id}`)));
    await reached;
    await sleep(200);
    release();
    expect(await answers).toEqual(Array(6).fill(`${id}=1`));
    expect(origin.count(id)).toBe(1);
  });
});

describe.each([...ALL, ['a stream', '/read/stream']])('%s that fails', (_name, prefix) => {
  test('is not stored, and lets the other instance go on at once', async () => {
    // A wait that began earlier, and that nothing ends, shows if this one ran to its bound.
    const stuckId = newId();
    const stuck = origin.hold(stuckId);
    const stuckReads = [a, b].map((instance) => read(instance, `/read/function/${stuckId}`));
    await stuck.reached;

    const id = newId();
    const path = `${prefix}/${id}`;
    const { reached, release } = origin.hold(id);
    const failing = fetch(a.url + path);
    await reached;
    const waiting = read(b, path);
    release(500);
    expect((await failing).status).toBe(500);
    const text = await waiting;
    expect(origin.count(stuckId)).toBe(1);
    stuck.release();
    await Promise.all(stuckReads);
    expect(text).toMatch(new RegExp(`^${id}=[23]$`));
    expect(await read(a, path)).toMatch(`${id}=`);
  });
});

describe.each(TAGGED)('%s', (_name, prefix) => {
  test('is expired by revalidateTag on the other instance', async () => {
    const [{ id, path }, other] = [await warm(prefix), await warm(prefix)];
    await expireTag(a, id);
    expect([await read(b, path), await read(a, path)]).toEqual([`${id}=2`, `${id}=2`]);
    expect(await read(b, other.path)).toBe(`${other.id}=1`);
  });

  test('is served stale while revalidateTag with a profile has it computed again', async () => {
    const { id, path } = await warm(prefix);
    await revalidate(a, { tag: id, profile: 'max' });
    const { reached, release } = origin.hold(id);
    expect(await read(b, path)).toBe(`${id}=1`);
    await reached;
    release();
    for (const instance of [b, a]) await seesAnother(instance, path, `${id}=1`);
  });

  test('is expired by revalidatePath on the other instance', async () => {
    const { id, path } = await warm(prefix);
    await revalidate(a, { path });
    expect([await read(b, path), await read(a, path)]).toEqual([`${id}=2`, `${id}=2`]);
  });

  test.each(['tag', 'path'])('does not undo a revalidation by %s made meanwhile', async (by) => {
    const id = newId();
    const path = `${prefix}/${id}`;
    const { reached, release } = origin.hold(id);
    const overtaken = read(a, path);
    await reached;
    await (by === 'tag' ? expireTag(b, id) : revalidate(b, { path }));
    release();
    await overtaken;
    expect([await read(b, path), await read(a, path)]).toEqual([`${id}=2`, `${id}=2`]);
  });
});

test('revalidatePath reaches a value that another path computed', async () => {
  const { id, path } = await warm('/read/function');
  await revalidate(a, { path: `${path}/elsewhere` });
  expect(await read(b, path)).toBe(`${id}=1`);
  expect(await read(b, `${path}/elsewhere`)).toBe(`${id}=2`);
});

test('a page does not keep what it got by joining a computation that was overtaken', async () => {
  const id = newId();
  const { reached, release } = origin.hold(id);
  const overtaken = read(a, `/read/function/${id}`);
  await reached;
  await expireTag(b, id);
  const joined = read(a, `/page/${id}`);
  await sleep(300);
  release();
  await Promise.all([overtaken, joined]);
  expect(await read(b, `/page/${id}`)).toBe(`${id}=2`);
});

test("the example's updateTag shows in its own response and on the other instance", async () => {
  const before = await htmlAt(a, '/');
  expect(textOf(await htmlAt(b, '/'), 'time')).toBe(textOf(before, 'time'));
  const body = new FormData();
  body.set(/name="(\$ACTION_ID_\w+)"/.exec(before)[1], '');
  const answer = await fetch(a.url, { method: 'POST', body, headers: { origin: a.url } });
  const timeOn = async (instance) => textOf(await htmlAt(instance, '/'), 'time');
  expect(textOf(await answer.text(), 'time') > textOf(before, 'time')).toBe(true);
  await expect.poll(() => timeOn(b), PATIENTLY).not.toBe(textOf(before, 'time'));
  expect(await timeOn(a)).toBe(await timeOn(b));
});

test("a page's segments can be prefetched from the instance that did not render it", async () => {
  const path = `/page/${newId()}`;
  await read(a, path);
  const headers = {
    rsc: '1',
    'next-router-prefetch': '1',
    'next-router-segment-prefetch': '/_tree',
  };
  const [own, other] = await Promise.all([a, b].map(({ url }) => fetch(url + path, { headers })));
  expect([other.status, other.headers.get('content-type')]).toEqual([200, 'text/x-component']);
  expect(await other.text()).toBe(await own.text());
});

describe('the Pages Router', () => {
  test.each([
    ['missing', 404],
    ['moved', 307],
  ])('shares a page that is %s', async (kind, status) => {
    const id = newId(kind);
    for (const { url } of [a, b]) {
      expect((await fetch(`${url}/legacy/${id}`, { redirect: 'manual' })).status).toBe(status);
    }
    expect(origin.count(id)).toBe(1);
  });

  test("keeps a page's lifetime on the instance that did not render it", async () => {
    const [brief, lasting] = [newId('brief'), newId()];
    for (const id of [lasting, brief]) await read(a, `/legacy/${id}`);
    await seesAnother(b, `/legacy/${brief}`, `${brief}=1`);
    const { headers } = await fetch(`${b.url}/legacy/${lasting}`);
    expect(headers.get('x-nextjs-cache')).toBe('HIT');
    expect(headers.get('cache-control')).toContain('s-maxage=3600');
  });

  test('does not undo a res.revalidate() made during a render', async () => {
    const id = newId();
    const path = `/legacy/${id}`;
    const { reached, release } = origin.hold(id);
    const overtaken = read(a, path);
    await reached;
    await fetch(`${b.url}/api/regenerate?path=${path}`);
    release();
    await overtaken;
    await sees(a, path, `${id}=2`);
    expect([await read(b, path), origin.count(id)]).toEqual([`${id}=2`, 2]);
  });

  test('lets no visitor force a revalidation', async () => {
    const { id, path } = await warm('/legacy');
    await fetch(a.url + path, { headers: { 'x-prerender-revalidate': 'guess' } });
    expect((await fetch(a.url + path)).headers.get('x-nextjs-cache')).toBe('HIT');
    expect(origin.count(id)).toBe(1);
  });
});

test('without a store, an instance serves the build, caches and revalidates', async () => {
  const alone = await start({ REDIS_URL: '' });
  expect(await read(alone, '/route/built-route')).toBe('built-route=1');
  const id = newId();
  const readTwice = async () => [
    await read(alone, `/page/${id}`),
    await read(alone, `/page/${id}`),
  ];
  expect(await readTwice()).toEqual([`${id}=1`, `${id}=1`]);
  for (const tag of [id, 'built-route']) await expireTag(alone, tag, [alone]);
  expect(await readTwice()).toEqual([`${id}=2`, `${id}=2`]);
  expect(await read(alone, '/route/built-route')).toBe('built-route=3');
  await alone.stop();
});

test('nothing has gone wrong so far', () => {
  expect(a.log + b.log).not.toMatch(/cortado:|Failed to update|Invariant|unhandled/i);
});

test('with Redis killed the site answers, and its revalidations arrive later', async () => {
  const { id, path } = await warm('/page');
  await redis.kill();
  for (const instance of [a, b]) expect(await read(instance, path)).toBe(`${id}=1`);
  for (const [, prefix] of ALL) {
    const cold = newId();
    expect(await read(a, `${prefix}/${cold}`)).toBe(`${cold}=1`);
  }
  await expireTag(a, id, [a]);
  expect([await read(a, path), await read(a, path)]).toEqual([`${id}=2`, `${id}=2`]);
  await expireTag(a, 'special', [a]);
  expect((await fetch(b.url)).status).toBe(200);
  const late = await start();
  for (const path of ['/', '/', `/page/${newId()}`]) {
    expect((await fetch(late.url + path)).status).toBe(200);
  }
  await late.stop();

  await redis.restart();
  const isShared = async () => {
    const path = `/page/${newId()}`;
    return (await read(a, path)) === (await read(b, path));
  };
  await expect.poll(isShared, PATIENTLY).toBe(true);
  await seesAnother(b, path, `${id}=1`);
});

test("a new build, standalone, gets the old one's data but none of its pages", async () => {
  const [page, data] = [await warm('/page'), await warm('/read/fetch')];
  await Promise.all([a.stop(), b.stop()]);
  const buildId = () => readFileSync(join(app.folder, '.next/BUILD_ID'), 'utf8');
  const oldId = buildId();
  await build({ NEXT_PUBLIC_RELEASE: 'second' });
  expect(buildId()).toBe(oldId);

  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const variables = { HOSTNAME: '127.0.0.1', PORT: probe.address().port };
  await once(probe.close(), 'close');
  // Out of reach of every node_modules, so that it has only what the build has traced.
  const moved = mkdtempSync(join(tmpdir(), 'cortado-next-'));
  onTestFinished(() => rmSync(moved, { recursive: true, force: true }));
  cpSync(join(app.folder, '.next/standalone'), moved, { recursive: true, verbatimSymlinks: true });
  const next = await start(variables, moved, [join(relative(root, app.folder), 'server.js')]);
  for (const path of [page.path, '/page/built-page']) {
    expect(textOf(await htmlAt(next, path), 'footer')).toBe('second');
  }
  expect((await fetch(`${next.url}/route/built-route`)).headers.get('x-nextjs-cache')).toBe('HIT');
  expect(await read(next, data.path)).toBe(`${data.id}=1`);
  const cacheStatus = async () => (await fetch(next.url + page.path)).headers.get('x-nextjs-cache');
  await expect.poll(cacheStatus, PATIENTLY).toBe('HIT');
  expect(next.log).not.toContain('cortado:');
});
