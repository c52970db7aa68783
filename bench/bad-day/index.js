// Four nodes on one Redis, while the backend turns slow, fails and recovers, and Redis then dies
// and comes back empty. Every key is cached before the day starts.
import { execFileSync, fork, spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { HOST, withRedis } from '../stores/server.js';
import { median, printTable } from '../support/figures.js';
import { nextMessage, rotated } from '../support/processes.js';
import { NODES, now, PHASES, phaseNamed, TTL } from './day.js';

const NAMES = [
  'cortado',
  'bentocache',
  'cacheable',
  'cortado, long back-off',
  'bentocache, long back-off',
  'cortado, SWR',
  'bentocache, SWR',
];
/** Beyond this the figures may say more of the machine than of the cache. */
const MOST_LAG = 250;
const WHOLE_DAY = { name: 'whole day', start: 0, end: Infinity };

async function runDay(port, name, round) {
  const end = new AbortController();
  const nodes = Array.from({ length: NODES }, (_, index) =>
    fork(new URL('node.js', import.meta.url), [port, index, round, name], {
      serialization: 'advanced',
      // ioredis prints each failed attempt to connect of a client that bentocache keeps to itself.
      stdio: ['ignore', 'inherit', 'pipe', 'ipc'],
    }),
  );
  const stderr = [];
  for (const node of nodes) node.stderr.on('data', (text) => stderr.push(text));
  try {
    await Promise.all(nodes.map(nextMessage));
    const start = now() + TTL + 100;
    for (const node of nodes) node.send({ start });
    const [reports] = await Promise.all([
      Promise.all(nodes.map(nextMessage)),
      interruptRedis(port, start, end.signal),
    ]);
    const lag = Math.max(...reports.map((report) => report.lag));
    if (lag > MOST_LAG) {
      console.warn(`A node of ${name} fell ${lag.toFixed(0)} ms behind. Is the machine busy?`);
    }
    return summarize(reports);
  } catch (error) {
    console.error(stderr.slice(-10).join(''));
    throw error;
  } finally {
    end.abort();
    for (const node of nodes) node.kill();
  }
}

/** Stops Redis, and starts an empty one in its place, which runs until the signal aborts. */
async function interruptRedis(port, start, signal) {
  const outage = phaseNamed('no Redis');
  await sleep(start + outage.start - now(), undefined, { signal });
  execFileSync('redis-cli', ['-h', HOST, '-p', `${port}`, 'shutdown', 'nosave']);
  await sleep(start + outage.end - now(), undefined, { signal });
  const args = ['--bind', HOST, '--port', `${port}`, '--save', ''];
  const server = spawn('redis-server', args, { stdio: 'ignore' });
  signal.addEventListener('abort', () => server.kill());
}

function summarize(reports) {
  const requests = reports.flatMap((report) => report.requests);
  const calls = reports.flatMap((report) => report.backendCalls);
  const spans = [...PHASES, WHOLE_DAY].map(({ start, end }) => {
    const isWithin = (time) => time >= start && time < end;
    const own = requests.filter(({ at }) => isWithin(at));
    const latencies = own.map(({ latency }) => latency).sort((left, right) => left - right);
    const stale = own.filter(({ at, readAt }) => at - readAt > 1.1 * TTL);
    return {
      errors: own.filter(({ readAt }) => readAt === undefined).length,
      p99: latencies[Math.floor(0.99 * latencies.length)],
      calls: calls.filter(isWithin).length,
      stale: (100 * stale.length) / own.length,
    };
  });
  const recovery = phaseNamed('recovered').start;
  const lastOldAnswer = requests
    .filter(({ readAt }) => readAt === undefined || readAt < recovery)
    .filter(({ at }) => at < phaseNamed('recovered').end)
    .reduce((latest, { at }) => Math.max(latest, at), recovery);
  const sawWriteAt = Math.max(...reports.map((report) => report.sawWriteAt));
  return {
    spans,
    fresh: lastOldAnswer - recovery,
    coherent: sawWriteAt - phaseNamed('Redis back').start,
  };
}

function print(days) {
  const header = ['', ...[...PHASES, WHOLE_DAY].map(({ name }) => name)];
  const rows = (cells) => Array.from(days, ([name, own]) => [name, ...cells(own)]);
  const byPhase = (title, field, digits) => {
    const cells = (own) =>
      own[0].spans.map((_, at) => median(own.map(({ spans }) => spans[at][field])).toFixed(digits));
    printTable(title, header, rows(cells));
  };
  byPhase('Requests that failed', 'errors', 0);
  byPhase('99th percentile, ms', 'p99', 1);
  byPhase('Backend calls', 'calls', 0);
  byPhase('Answers more than a tenth past their lifetime, %', 'stale', 1);
  const time = (own, field) => {
    const milliseconds = median(own.map((day) => day[field]));
    return milliseconds === Infinity ? 'not that day' : milliseconds.toFixed(0);
  };
  printTable(
    'Time until all nodes are fresh, ms',
    ['', "backend's recovery to last old answer", "Redis's return to a write seen by all"],
    rows((own) => [time(own, 'fresh'), time(own, 'coherent')]),
  );
}

export async function badDay({ rounds, contenders }) {
  const names = NAMES.filter((name) => contenders.test(name));
  const days = new Map(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const name of rotated(names, round)) {
      days.get(name).push(await withRedis((port) => runDay(port, name, round)));
    }
  }
  print(days);
}
