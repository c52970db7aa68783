// The manual's plugin in a built Nitro server, on two instances and one Redis.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readPage } from '../package/examples.js';
import { HOST, hasRedis, type RedisServer, startRedis } from '../stores/redis-servers.js';
import { env, hostFile, setUpApp } from './support/app.js';

const PATIENTLY = { timeout: 30_000 };
const PATHS = ['/handler', '/function', '/rule'];

describe.runIf(hasRedis)('Nitro', () => {
  const app = setUpApp('nitro');
  const servers = [];
  let redis: RedisServer;
  let a = null;
  let b = null;

  function run(INSTANCE: string, ...args: string[]) {
    const variables = { INSTANCE, HOST, PORT: '0', REDIS_URL: `redis://${HOST}:${redis.port}` };
    const server = spawn(process.execPath, args, {
      cwd: app.folder,
      env: { ...env, ...variables },
    });
    servers.push(server);
    return server;
  }

  async function start(name: string) {
    const server = run(name, '.output/server/index.mjs');
    const [url] = /http:\S+/.exec(String(await once(server.stdout, 'data')));
    server.stderr.resume();
    return async (path, init = {}) => (await fetch(url + path, init)).text();
  }

  beforeAll(async () => {
    const [, plugin] = /^\/\/ server\/plugins\/cache\.js\n(.*?)^```/ms.exec(
      readPage('docs/integrations.md'),
    );
    mkdirSync(join(app.folder, 'server/plugins'));
    writeFileSync(join(app.folder, 'server/plugins/cache.js'), plugin);
    redis = await startRedis();
    const build = run('build', hostFile('nitropack/dist/cli/index.mjs'), 'build');
    build.stdout.resume();
    build.stderr.pipe(process.stderr);
    expect(await once(build, 'exit')).toEqual([0, null]);
    [a, b] = await Promise.all([start('a'), start('b')]);
  });

  afterAll(async () => {
    for (const server of servers) server.kill('SIGKILL');
    await redis?.stop();
  });

  const entries = async (ask, method = 'GET') => JSON.parse(await ask('/entries', { method }));

  test("instances share entries, which under swr have the cache's lifetime", async () => {
    const first = await Promise.all(PATHS.map((path) => a(path)));
    // Nitro does not wait for its writes.
    await expect
      .poll(() => entries(b), PATIENTLY)
      .toEqual({ handlers: 24, functions: 1, routes: 24 });
    expect(await Promise.all(PATHS.map((path) => b(path)))).toEqual(first);
    expect(await b('/prerendered')).toBe('build 1');
  });

  test('an entry that one renews in the background reaches the other', async () => {
    await b('/handler', { headers: { 'x-renew': '1' } });
    await expect.poll(() => a('/handler'), PATIENTLY).toMatch(/^b /);
  });

  test('so does clear', async () => {
    expect(await entries(a, 'DELETE')).toEqual({});
    await expect.poll(() => b('/function'), PATIENTLY).toMatch(/^b /);
  });

  test('with Redis killed they answer', async () => {
    await redis.stop();
    for (const path of PATHS) expect(await a(path)).toMatch(/^[ab] \d+$/);
  });
});
