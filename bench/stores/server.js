import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const HOST = '127.0.0.1';

async function freePort() {
  const probe = createServer().listen(0, HOST);
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

/** Runs `use` with the port of a Redis of its own, which keeps no data on disk. */
export async function withRedis(use, { isCluster = false } = {}) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'cortado-bench-'));
  const settings = ['--bind', HOST, '--port', `${port}`, '--save', '', '--dir', folder];
  if (isCluster) {
    settings.push('--cluster-enabled', 'yes', '--cluster-announce-ip', HOST);
    settings.push('--cluster-port', `${await freePort()}`);
  }
  const server = spawn('redis-server', settings);
  try {
    await new Promise((resolve, reject) => {
      server.stdout.on('data', (text) => text.includes('Ready to accept') && resolve());
      server.on('exit', () => reject(new Error('redis-server ended at once.')));
      server.on('error', (cause) => reject(new Error('Install redis-server first.', { cause })));
    });
    return await use(port);
  } finally {
    if (server.kill()) await once(server, 'exit');
    rmSync(folder, { recursive: true });
  }
}
