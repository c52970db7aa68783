import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { env, hostFile } from './app.js';

export const NEXT = hostFile('next/dist/bin/next');
export const NEXT_START = [NEXT, 'start', '--hostname', '127.0.0.1', '--port', '0'];

export type Instance = Awaited<ReturnType<typeof startNext>>;

/** Runs a Next.js server, and resolves once it listens. */
export async function startNext(cwd: string, variables = {}, args = NEXT_START) {
  const server = spawn(process.execPath, args, { cwd, env: { ...env, ...variables } });
  const exited = once(server, 'exit');
  const instance = {
    url: '',
    log: '',
    async stop() {
      server.kill('SIGKILL');
      await exited;
    },
  };
  instance.url = await new Promise((resolve, reject) => {
    const read = (chunk) => {
      instance.log += chunk;
      const [, address] = /(http:\/\/127\.0\.0\.1:\d+)[\s\S]*Ready/.exec(instance.log) ?? [];
      if (address) resolve(address);
    };
    server.stdout.on('data', read);
    server.stderr.on('data', read);
    exited.then(() => reject(new Error(instance.log)));
  });
  return instance;
}

/** The data behind a site. It answers `/ID` with `ID=N`, where N counts the requests for it. */
export async function startOrigin() {
  const counts = new Map<string, number>();
  const plans = new Map();
  const server = createServer(async (request, response) => {
    const id = request.url.slice(1);
    const count = (counts.get(id) ?? 0) + 1;
    counts.set(id, count);
    const plan = plans.get(id);
    plans.delete(id);
    response.statusCode = (await plan?.()) ?? 200;
    response.end(`${id}=${count}`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    count: (id: string) => counts.get(id) ?? 0,
    /** Holds the next request for the id until it is released, with a status. */
    hold(id: string) {
      let release: (status?: number) => void;
      const released = new Promise((resolve) => {
        release = resolve;
      });
      const reached = new Promise<void>((resolve) => {
        plans.set(id, () => {
          resolve();
          return released;
        });
      });
      return { reached, release };
    },
    stop() {
      server.closeAllConnections();
      server.close();
    },
  };
}
