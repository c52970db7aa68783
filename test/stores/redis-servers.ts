// Real Redis servers on loopback, each in a folder of its own, started and stopped by the tests.
import { type ChildProcess, execFile, spawn, spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';

export const HOST = '127.0.0.1';
const SLOTS = 16_384;
/** Below the ports of outgoing connections, one of which could take a server's while it is down. */
const PORTS = [10_000, 32_000] as const;

export const hasRedis = ['redis-server', 'redis-cli'].every(
  (program) => spawnSync(program, ['--version']).status === 0,
);

export interface RedisServer {
  readonly port: number;
  /** Runs one command through `redis-cli`, and returns what it prints. */
  cli(...args: (string | number)[]): Promise<string>;
  /** `kill -9`. The data is lost unless the server was started with `--appendonly yes`. */
  kill(): Promise<void>;
  /** Stops the process, which keeps its connections and answers nothing. */
  freeze(): void;
  thaw(): void;
  /** Kills the server if it is running, and starts it again on the same port. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

export interface RedisCluster {
  readonly ports: number[];
  readonly servers: RedisServer[];
  stop(): Promise<void>;
}

export function startRedis(settings: string[] = []): Promise<RedisServer> {
  return onFreePort((port) => startRedisAt(port, settings));
}

async function startRedisAt(port: number, settings: string[]): Promise<RedisServer> {
  const folder = mkdtempSync(join(tmpdir(), 'cortado-redis-'));
  const args = ['--bind', HOST, '--port', `${port}`, '--dir', folder, '--save', '', ...settings];
  let child = await launch(args).catch((error) => {
    rmSync(folder, { recursive: true, force: true });
    throw error;
  });
  const killOnExit = () => child.kill('SIGKILL');
  process.setMaxListeners(process.getMaxListeners() + 1).once('exit', killOnExit);

  const server: RedisServer = {
    port,
    async cli(...command) {
      const words = ['-h', HOST, '-p', port, ...command].map(String);
      return (await promisify(execFile)('redis-cli', words)).stdout.trim();
    },
    async kill() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
    freeze: () => void child.kill('SIGSTOP'),
    thaw: () => void child.kill('SIGCONT'),
    async restart() {
      await server.kill();
      child = await launch(args);
    },
    async stop() {
      await server.kill();
      process.off('exit', killOnExit);
      rmSync(folder, { recursive: true, force: true });
    },
  };
  return server;
}

/** Three masters that share the slots evenly. */
export async function startCluster(): Promise<RedisCluster> {
  const busPorts: number[] = [];
  const servers: RedisServer[] = [];
  for (let index = 0; index < 3; index++) {
    const server = await onFreePort((busPort) => {
      busPorts[index] = busPort;
      const settings = ['--cluster-enabled', 'yes', '--cluster-port', `${busPort}`];
      return startRedisAt(randomInt(...PORTS), settings);
    });
    const [first, next] = [index, index + 1].map((share) => Math.floor((share * SLOTS) / 3));
    await server.cli('CLUSTER', 'ADDSLOTSRANGE', first, next - 1);
    for (const [other, { port }] of servers.entries()) {
      await server.cli('CLUSTER', 'MEET', HOST, port, busPorts[other]);
    }
    servers.push(server);
  }
  for (const server of servers) {
    while (!(await server.cli('CLUSTER', 'INFO')).includes('cluster_state:ok')) await sleep(100);
  }
  return {
    ports: servers.map(({ port }) => port),
    servers,
    stop: async () => void (await Promise.all(servers.map((server) => server.stop()))),
  };
}

function launch(args: string[]): Promise<ChildProcess> {
  const child = spawn('redis-server', args, { stdio: ['ignore', 'pipe', 'inherit'] });
  let log = '';
  return new Promise((resolve, reject) => {
    child.stdout.on('data', (chunk) => {
      log += chunk;
      if (log.includes('Ready to accept connections')) resolve(child);
    });
    child.on('error', reject).on('close', () => reject(new Error(`redis-server ended:\n${log}`)));
  });
}

/** A port that was free a moment ago may not be now, so the server's own attempt is the test. */
async function onFreePort(start: (port: number) => Promise<RedisServer>): Promise<RedisServer> {
  for (;;) {
    try {
      return await start(randomInt(...PORTS));
    } catch (error) {
      if (!/Address (already )?in use/.test(String(error))) throw error;
    }
  }
}
