import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { root } from '../package/install.js';
import { startRedis } from '../stores/redis-servers.js';
import { setUpApp } from './support/app.js';
import { EXERCISED } from './support/expected.js';
import { type Instance, NEXT, startNext } from './support/next.js';

describe.each(['--turbopack', '--webpack'])('a Next.js build with %s', (bundler) => {
  const app = setUpApp('next');
  let buildLog = '';
  let server: Instance;
  let other: Instance;
  let origin = '';

  beforeAll(async () => {
    cpSync(join(root, 'examples/next/cache'), join(app.folder, 'cache'), { recursive: true });
    const { stdout, stderr } = await app.node(NEXT, 'build', bundler);
    buildLog = stdout + stderr;
    const redis = await startRedis();
    const variables = { REDIS_URL: `redis://127.0.0.1:${redis.port}` };
    [server, other] = await Promise.all([1, 2].map(() => startNext(app.folder, variables)));
    origin = server.url;
    return () => Promise.all([server.stop(), other.stop(), redis.stop()]);
  });

  test('has nothing to say about the package', () => {
    expect(buildLog).not.toMatch(/node_modules[\\/]cortado/);
  });

  test('prerenders a page that calls a memoized function', async () => {
    expect(await (await fetch(origin)).text()).toContain('<p>Hello, Ada, from run 1</p>');
  });

  test('keeps a cache in middleware from one request to the next', async () => {
    const answers = [];
    for (const query of ['a', 'a', 'b']) {
      const { status, headers } = await fetch(`${origin}/flags?${query}`);
      answers.push([status, headers.get('x-runtime'), headers.get('x-load')]);
    }
    expect(answers, server.log).toEqual([
      [200, 'edge', '1'],
      [200, 'edge', '1'],
      [200, 'edge', '2'],
    ]);
  });

  test.each([
    ['/edge', 'edge'],
    ['/node', 'nodejs'],
  ])('serves the route %s', async (path, runtime) => {
    const response = await fetch(origin + path);
    expect(response.status, server.log).toBe(200);
    expect(await response.json()).toEqual({ runtime, found: EXERCISED });
    expect(server.log).not.toMatch(/Error|not supported/);
  });

  test('shares a page and the data of an edge route, which can revalidate both', async () => {
    const textAt = async ({ url }, path) =>
      /[\w-]{36}(?=!)/.exec(await (await fetch(url + path)).text())[0];
    const paths = ['/tagged/one', '/edge-data'];
    const before = [];
    for (const path of paths) {
      before.push(await textAt(server, path));
      expect(await textAt(other, path)).toBe(before.at(-1));
    }
    await fetch(`${origin}/edge-data`, { method: 'POST' });
    for (const [index, path] of paths.entries()) {
      await expect.poll(() => textAt(other, path), { timeout: 30_000 }).not.toBe(before[index]);
    }
    expect(server.log + other.log).not.toContain('cortado:');
  });
});
