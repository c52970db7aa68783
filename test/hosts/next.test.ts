import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { beforeAll, describe, expect, test } from 'vitest';
import { env, hostFile, setUpApp } from './support/app.js';
import { EXERCISED } from './support/expected.js';

const NEXT = hostFile('next/dist/bin/next');

describe.each(['--turbopack', '--webpack'])('a Next.js build with %s', (bundler) => {
  const app = setUpApp('next');
  let buildLog = '';
  let serverLog = '';
  let origin = '';

  beforeAll(async () => {
    const { stdout, stderr } = await app.node(NEXT, 'build', bundler);
    buildLog = stdout + stderr;
    const args = [NEXT, 'start', '--hostname', '127.0.0.1', '--port', '0'];
    const server = spawn(process.execPath, args, { cwd: app.folder, env });
    const exited = once(server, 'exit');
    origin = await new Promise((resolve, reject) => {
      const read = (chunk) => {
        serverLog += chunk;
        const [, address] = /(http:\/\/127\.0\.0\.1:\d+)[\s\S]*Ready/.exec(serverLog) ?? [];
        if (address) resolve(address);
      };
      server.stdout.on('data', read);
      server.stderr.on('data', read);
      exited.then(() => reject(new Error(serverLog)));
    });
    return async () => {
      server.kill('SIGKILL');
      await exited;
    };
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
    expect(answers, serverLog).toEqual([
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
    expect(response.status, serverLog).toBe(200);
    expect(await response.json()).toEqual({ runtime, found: EXERCISED });
    expect(serverLog).not.toMatch(/Error|not supported/);
  });
});
