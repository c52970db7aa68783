// Follows the tutorial with the packed package, and checks what each step says will happen.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { HOST, hasRedis, startRedis } from '../stores/redis-servers.js';
import { readPage } from './examples.js';
import { installed, installPacked } from './install.js';

const app = mkdtempSync(join(tmpdir(), 'cortado-tutorial-'));
const [db, server, bounded, loading, refresh, badDay, shared] = Array.from(
  readPage('docs/tutorial.md').matchAll(/^```js\n(.*?)^```$/gms),
  ([, code]) => code,
);
const withOptions = (...lines) => loading.replace(/^}\);/m, `${lines.join('')}});`);

beforeAll(async () => {
  await installPacked(app);
  symlinkSync(installed('ioredis'), join(app, 'node_modules/ioredis'), 'junction');
  writeFileSync(join(app, 'db.js'), db);
  writeFileSync(join(app, 'server.js'), server);
});

afterAll(() => rmSync(app, { recursive: true }));

async function start(products, env = {}) {
  // A stalled machine must not reach the tutorial's short deadlines.
  const patient = products
    .replace(/'(10s|5s|2s|1m)'/g, "'10m'")
    .replace('({ client })', "({ client, timeout: '30s', maximumStaleness: '30s' })");
  writeFileSync(join(app, 'products.js'), patient);
  const child = spawn(process.execPath, ['server.js'], {
    cwd: app,
    env: { ...process.env, PORT: '0', ...env },
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  onTestFinished(() => void child.kill());
  const [, port] = /port: \D*?(\d{4,})/.exec(String(await once(child.stdout, 'data')));
  const request = (id, method = 'GET') => fetch(`http://${HOST}:${port}/${id}`, { method });
  return { request, get: async (id) => (await request(id)).json() };
}

test('step 1 answers a second request from the cache', async () => {
  const { get } = await start(bounded);
  const first = await get('tea');
  expect(first.id).toBe('tea');
  expect(await get('tea')).toEqual(first);
});

test('step 2 shares a load, and says where a value came from', async () => {
  const { get } = await start(loading);
  const answers = await Promise.all(Array.from({ length: 10 }, () => get('coffee')));
  expect(new Set(answers.map(({ value }) => value.readAt)).size).toBe(1);
  expect(answers.map(({ source }) => source)).toContain('load');
  expect((await get('coffee')).source).toBe('memory');
});

test('steps 3 and 4 serve a stale value while the database is down', async () => {
  const { get, request } = await start(withOptions(refresh, badDay));
  const { value } = await get('tea');
  writeFileSync(join(app, 'down'), '');
  onTestFinished(() => rmSync(join(app, 'down')));
  await request('tea', 'POST');
  expect(await get('tea')).toMatchObject({ value, source: 'stale' });
  expect((await request('cocoa')).status).toBe(503);
});

test.runIf(hasRedis)('step 5 shares a value and its expiry between two servers', async () => {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  const env = { REDIS_URL: `redis://${HOST}:${redis.port}` };
  const [one, other] = [await start(shared, env), await start(shared, env)];
  const { value } = await one.get('tea');
  expect(await other.get('tea')).toMatchObject({ value, source: 'store' });
  await one.request('tea', 'POST');
  await expect
    .poll(async () => (await other.get('tea')).value, { timeout: 30_000 })
    .not.toEqual(value);
});
