// Requests a second that `next start` answers from its cache. The servers take short turns.
import { randomUUID } from 'node:crypto';
import { Agent, get } from 'node:http';
import { text } from 'node:stream/consumers';
import { HOST, withRedis } from '../stores/server.js';
import { median, printTable } from '../support/figures.js';
import { buildIfChanged, startServer } from './site.js';

const CONNECTIONS = 16;
/** Next.js lets requests for one key share a lookup, which would hide its cost. */
const KEYS = 100;
const WARM_UP = 5_000;
const TURN = 200;
const TURNS = 12;

const CELLS = {
  page: ['built-in', 'cortado', 'fortedigital', 'bare'],
  data: ['built-in', 'cortado', 'fortedigital', 'bare'],
  function: ['built-in', 'cortado', 'bare'],
};

/** Fills a server's cache. The function returned keeps it busy, and gives its requests a second. */
async function connect(name, port, cell) {
  const agent = new Agent({ keepAlive: true });
  // The built-in cache keeps pages on disk, and a server that has never rendered one is faster.
  const run = randomUUID().slice(0, 8);
  const ask = async (key) => {
    const response = await new Promise((resolve, reject) => {
      get({ host: HOST, port, path: `/${cell}/${run}-${key}`, agent }, resolve).on('error', reject);
    });
    const [token] = /Product \S+ [\w-]{36}/.exec(await text(response)) ?? [];
    if (token === undefined) throw new Error(`${name} answered ${response.statusCode}.`);
    return token;
  };
  const tokens = [];
  for (let key = 0; key < KEYS; key++) tokens.push(await ask(key));

  return async (duration) => {
    const start = performance.now();
    let count = 0;
    const askUntilOver = async () => {
      while (performance.now() - start < duration) {
        const key = count++ % KEYS;
        if ((await ask(key)) !== tokens[key]) throw new Error(`${name} missed ${cell} ${key}.`);
      }
    };
    await Promise.all(Array.from({ length: CONNECTIONS }, askUntilOver));
    return (count * 1000) / (performance.now() - start);
  };
}

/** Each server's rate at each turn. */
async function measure(cell, names, redisPort) {
  const servers = await Promise.all(
    names.map((name) => startServer(name, `redis://${HOST}:${redisPort}`)),
  );
  const rates = names.map(() => []);
  try {
    const loads = await Promise.all(names.map((name, at) => connect(name, servers[at].port, cell)));
    for (const load of loads) await load(WARM_UP);
    for (let turn = 0; turn < TURNS; turn++) {
      for (let step = 0; step < names.length; step++) {
        const at = (turn + step) % names.length;
        rates[at].push(await loads[at](TURN));
      }
    }
  } finally {
    for (const server of servers) server.stop();
  }
  return rates;
}

async function compare(cell, names, rounds) {
  const rates = names.map(() => []);
  // Two processes of the same server differ by several per cent, so each round has new ones.
  for (let round = 0; round < rounds; round++) {
    const measured = await withRedis((port) => measure(cell, names, port));
    for (const [at, own] of measured.entries()) rates[at].push(...own);
  }
  const rows = names.map((name, at) => {
    const ratios = rates[at].map((rate, turn) => rate / rates[0][turn]).sort((a, b) => a - b);
    const [low, high] = [1, 3].map((quarter) => ratios[(quarter * ratios.length) >> 2].toFixed(2));
    return [name, median(rates[at]).toFixed(0), median(ratios).toFixed(2), `${low} to ${high}`];
  });
  printTable(`Next.js, hits on: ${cell}`, ['handler', 'requests/s', 'ratio', 'middle half'], rows);
}

export async function next({ rounds, cells, contenders }) {
  buildIfChanged();
  for (const [cell, all] of Object.entries(CELLS)) {
    const names = all.filter((name) => name === 'built-in' || contenders.test(name));
    if (cells.test(cell)) await compare(cell, names, rounds);
  }
}
