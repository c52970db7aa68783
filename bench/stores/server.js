import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';

export const HOST = '127.0.0.1';

/** Runs `use` with the port of a Redis of its own, which keeps nothing on disk. */
export async function withRedis(use) {
  const probe = createServer().listen(0, HOST);
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  const server = spawn('redis-server', ['--bind', HOST, '--port', `${port}`, '--save', '']);
  try {
    await new Promise((resolve, reject) => {
      server.stdout.on('data', (text) => text.includes('Ready to accept') && resolve());
      server.on('exit', () => reject(new Error('redis-server ended at once.')));
      server.on('error', (cause) => reject(new Error('Install redis-server first.', { cause })));
    });
    return await use(port);
  } finally {
    server.kill();
  }
}
