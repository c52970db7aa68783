// Real Redis servers on loopback, each in a folder of its own, started and stopped by the tests.
import { type ChildProcess, execFile, spawn, spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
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

const banner = `${spawnSync('redis-server', ['--version']).stdout}`;
const [major, minor] = /v=(\d+)\.(\d+)/.exec(banner)?.slice(1).map(Number) ?? [];

/** Valkey installs itself under Redis's names too. */
export const isValkey = banner.startsWith('Valkey');
export const movesSlotsAtomically = major >= 9 || (!isValkey && major === 8 && minor >= 4);

export interface RedisServer {
  readonly port: number;
  /** `false` once killed, until restarted. */
  readonly isRunning: boolean;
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
  /** The ports of `servers`. */
  readonly ports: number[];
  /** The servers that began as masters. */
  readonly servers: RedisServer[];
  /** The server that began as the replica of each of `servers`, if replicas were asked for. */
  readonly replicas: RedisServer[];
  /** Waits until every live server sees the slots served, and every replica is in step. */
  settled(): Promise<void>;
  stop(): Promise<void>;
}

export interface RedisSentinelSet {
  /** What the Sentinels call the master. */
  readonly name: string;
  /** The Sentinels' ports. */
  readonly ports: number[];
  readonly sentinels: RedisServer[];
  /** The server that began as the master, and its replica. */
  readonly servers: RedisServer[];
  /** The server that the first Sentinel names as the master now. */
  master(): Promise<RedisServer>;
  /** Waits until the master can fail: it has a replica in step, which every Sentinel knows of. */
  settled(): Promise<void>;
  stop(): Promise<void>;
}

/** Without this a master waits five seconds for more replicas before it sends its data. */
const PROMPT_SYNC = ['--repl-diskless-sync-delay', '0'];

export function startRedis(settings: string[] = []): Promise<RedisServer> {
  return onFreePort((port) => startRedisAt(port, settings));
}

async function startRedisAt(
  port: number,
  settings: string[],
  sentinelConfig?: string,
): Promise<RedisServer> {
  const folder = mkdtempSync(join(tmpdir(), 'cortado-redis-'));
  // A server with a certificate speaks TLS alone, and `redis-cli` must trust that certificate.
  const certificate =
    settings.includes('--tls-cert-file') && settings[settings.indexOf('--tls-cert-file') + 1];
  const listen = certificate ? ['--port', '0', '--tls-port', `${port}`] : ['--port', `${port}`];
  const trust = certificate ? ['--tls', '--cacert', certificate] : [];
  const args = ['--bind', HOST, ...listen, '--dir', folder, '--save', '', ...settings];
  if (sentinelConfig) {
    // A Sentinel keeps its state in its configuration file, and will not start without one.
    const file = join(folder, 'sentinel.conf');
    writeFileSync(file, sentinelConfig);
    args.unshift(file, '--sentinel');
  }
  let child = await launch(args).catch((error) => {
    rmSync(folder, { recursive: true, force: true });
    throw error;
  });
  const killOnExit = () => child.kill('SIGKILL');
  process.setMaxListeners(process.getMaxListeners() + 1).once('exit', killOnExit);

  const server: RedisServer = {
    port,
    get isRunning() {
      return child.exitCode === null && child.signalCode === null;
    },
    async cli(...command) {
      const words = ['-h', HOST, '-p', port, ...trust, ...command].map(String);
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

/**
 * Three masters that share the slots evenly. With `replicas` each has one, which takes over when
 * its master has been silent for `nodeTimeout` milliseconds.
 */
export async function startCluster({
  replicas: hasReplicas = false,
  nodeTimeout = hasReplicas ? 1_500 : 15_000,
  settings = [],
}: {
  replicas?: boolean;
  nodeTimeout?: number;
  settings?: string[];
} = {}): Promise<RedisCluster> {
  const busPorts: number[] = [];
  const all: RedisServer[] = [];
  for (let index = 0; index < (hasReplicas ? 6 : 3); index++) {
    const server = await onFreePort((busPort) => {
      busPorts[index] = busPort;
      return startRedisAt(randomInt(...PORTS), [
        ...['--cluster-enabled', 'yes', '--cluster-port', `${busPort}`],
        ...['--cluster-node-timeout', `${nodeTimeout}`, '--cluster-replica-validity-factor', '0'],
        ...PROMPT_SYNC,
        ...settings,
      ]);
    });
    await server.cli('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    const [first, next] = [index, index + 1].map((share) => Math.floor((share * SLOTS) / 3));
    if (index < 3) await server.cli('CLUSTER', 'ADDSLOTSRANGE', first, next - 1);
    for (const [other, { port }] of all.entries()) {
      await server.cli('CLUSTER', 'MEET', HOST, port, busPorts[other]);
    }
    all.push(server);
  }
  const [servers, replicas] = [all.slice(0, 3), all.slice(3)];
  for (const [index, replica] of replicas.entries()) {
    const master = await servers[index].cli('CLUSTER', 'MYID');
    await until(async () => (await replica.cli('CLUSTER', 'REPLICATE', master)) === 'OK');
  }
  // A master votes only for a server that it knows to be a replica.
  for (const server of all) {
    const known = async () => (await server.cli('CLUSTER', 'NODES')).match(/\bslave\b/g) ?? [];
    await until(async () => (await known()).length === replicas.length);
  }
  const settled = async () => {
    for (const server of all.filter(({ isRunning }) => isRunning)) {
      await until(async () => (await server.cli('CLUSTER', 'INFO')).includes('cluster_state:ok'));
      await until(async () => !(await replication(server)).includes('master_link_status:down'));
    }
  };
  await settled();
  return { ports: servers.map(({ port }) => port), servers, replicas, settled, stop: stopper(all) };
}

/**
 * A master, its replica, and Sentinels that promote the replica when the master has been silent
 * for `downAfter` milliseconds. A master that is restarted after that comes back as a replica.
 */
export async function startSentinelSet({
  sentinels: count = 1,
  downAfter = 1_000,
  settings = [] as string[],
  sentinelSettings = [] as string[],
} = {}): Promise<RedisSentinelSet> {
  const name = 'main';
  const first = await startRedis([...PROMPT_SYNC, ...settings]);
  const second = await startRedis([...PROMPT_SYNC, ...settings]);
  const servers = [first, second];
  await second.cli('REPLICAOF', HOST, first.port);
  const isInStep = async (server: RedisServer) =>
    (await replication(server)).includes('master_link_status:up');
  // A Sentinel asks the master for its replicas at once, and then only every ten seconds.
  await until(() => isInStep(second));
  const config = [
    `sentinel monitor ${name} ${HOST} ${first.port} ${Math.floor(count / 2) + 1}`,
    `sentinel down-after-milliseconds ${name} ${downAfter}`,
    `sentinel failover-timeout ${name} ${5 * downAfter}`,
  ].join('\n');
  const sentinels: RedisServer[] = [];
  while (sentinels.length < count) {
    sentinels.push(await onFreePort((port) => startRedisAt(port, sentinelSettings, config)));
  }
  const set: RedisSentinelSet = {
    name,
    ports: sentinels.map(({ port }) => port),
    sentinels,
    servers,
    async master() {
      const address = await sentinels[0].cli('SENTINEL', 'GET-MASTER-ADDR-BY-NAME', name);
      return address.endsWith(`\n${first.port}`) ? first : second;
    },
    async settled() {
      await until(async () => isInStep((await set.master()) === first ? second : first));
      for (const sentinel of sentinels) {
        const ask = (about: string) => sentinel.cli('SENTINEL', about, name);
        await until(async () =>
          /\nflags\nslave\n.*\nmaster-link-status\nok\n/s.test(await ask('REPLICAS')),
        );
        await until(async () => (await ask('MASTER')).includes(`other-sentinels\n${count - 1}\n`));
      }
    },
    stop: stopper([...sentinels, ...servers]),
  };
  await set.settled();
  return set;
}

const replication = (server: RedisServer) => server.cli('INFO', 'replication');

const stopper = (servers: RedisServer[]) => async () =>
  void (await Promise.all(servers.map((server) => server.stop())));

async function until(isDone: () => Promise<boolean>): Promise<void> {
  while (!(await isDone())) await sleep(100);
}

function launch(args: string[]): Promise<ChildProcess> {
  const child = spawn('redis-server', args, { stdio: ['ignore', 'pipe', 'inherit'] });
  let log = '';
  return new Promise((resolve, reject) => {
    child.stdout.on('data', (chunk) => {
      log += chunk;
      if (/Ready to accept connections|\+monitor master/.test(log)) resolve(child);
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
