import { writeFileSync } from 'node:fs';
import { LRUCache } from 'lru-cache';
import { createCache } from '../../dist/esm/index.js';
import { mean, printTable } from '../support/figures.js';
import { drawChart } from './chart.js';
import { readReference, readRequests } from './traces.js';

const WEIGHT_BOUNDS = [1e5, 1e6, 1e7, 1e8, 2e8];
/** Traces whose keys are people. */
const CLIENT_TRACES = ['nasa-clients', 'wiki-editors'];

/** Looks each key up and inserts it on a miss. Returns hits and bytes hit, in percent. */
function replay(cache, keys, weights = []) {
  let hits = 0;
  let bytes = 0;
  let bytesHit = 0;
  for (let at = 0; at < keys.length; at++) {
    const weight = weights[at] ?? 1;
    bytes += weight;
    if (cache.get(keys[at]) === undefined) {
      cache.set(keys[at], weight);
    } else {
      hits++;
      bytesHit += weight;
    }
  }
  return [(100 * hits) / keys.length, (100 * bytesHit) / bytes];
}

async function replayLoading(options, keys) {
  let loads = 0;
  const cache = createCache({ ...options, loader: () => ++loads });
  for (const key of keys) await cache.getOrLoad(key);
  return 100 - (100 * loads) / keys.length;
}

async function byCount(title, folder, file, peers, seeds) {
  const rows = readReference(folder, file);
  for (const trace of new Set(rows.map((row) => row.trace))) {
    const { ids, texts } = await readRequests(folder, trace);
    const strings = ids.map((id) => texts[id]);
    for (const row of rows.filter((each) => each.trace === trace)) {
      const options = seeds.map((randomSeed) => ({ maximumSize: row.size, randomSeed }));
      row.cortado = mean(options.map((each) => replay(createCache(each), ids)[0]));
      row.strings = mean(options.map((each) => replay(createCache(each), strings)[0]));
      row.loader = await replayLoading(options[0], ids);
    }
  }
  const columns = [...peers, 'cortado', 'strings', 'loader', 'optimal'];
  const figures = (figureOf) => columns.map((name) => figureOf(name).toFixed(2));
  const worst = (other) =>
    figures((name) => Math.min(...rows.map((row) => row[name] - row[other])));
  printTable(
    `${title}, hit rate in percent`,
    ['trace, size', ...columns],
    [
      ...rows.map((row) => [`${row.trace}, ${row.size}`, ...figures((name) => row[name])]),
      ['mean', ...figures((name) => mean(rows.map((row) => row[name])))],
      ['worst row against lru', ...worst('lru')],
      ['worst row against caffeine', ...worst('caffeine')],
    ],
  );
  return rows;
}

async function byWeight(folder, seeds) {
  const bounds = [
    ...readReference(folder, 'services/by-weight.tsv'),
    ...WEIGHT_BOUNDS.map((bytes) => ({ trace: 'adapt-size', bytes })),
  ];
  const rows = [];
  for (const { trace, bytes, gdsf } of bounds) {
    const { ids, weights } = await readRequests(folder, trace, gdsf && { weight: 'size' });
    const weigher = (weight) => Math.max(1, weight);
    const ours = (evictionPolicy) => {
      const options = {
        maximumWeight: bytes,
        weigher: (_, weight) => weigher(weight),
        evictionPolicy,
      };
      const runs = seeds.map((randomSeed) =>
        replay(createCache({ ...options, randomSeed }), ids, weights),
      );
      return [0, 1].map((at) => mean(runs.map((run) => run[at])));
    };
    const lru = replay(new LRUCache({ maxSize: bytes, sizeCalculation: weigher }), ids, weights);
    const [adaptive, sizeAware] = [ours('adaptive'), ours('size-aware')];
    const figures = [lru[0], adaptive[0], sizeAware[0], gdsf, lru[1], adaptive[1], sizeAware[1]];
    rows.push([
      `${trace}, ${+(bytes / 1e6).toFixed(1)} MB`,
      ...figures.map((figure) => figure?.toFixed(2) ?? ''),
    ]);
  }
  const policies = ['lru-cache', 'default', 'size-aware'];
  printTable(
    'By weight, in percent',
    [
      'trace, bound',
      ...[...policies, 'GDSF'].map((name) => `hits, ${name}`),
      ...policies.map((name) => `bytes, ${name}`),
    ],
    rows,
  );
}

/** A client whose session has gone gets a new id. Returns the share of sessions found, in percent. */
function replaySessions(cache, clients) {
  const sessions = new Map();
  let lookups = 0;
  let hits = 0;
  for (const [at, client] of clients.entries()) {
    if (sessions.has(client)) lookups++;
    if (sessions.has(client) && cache.get(sessions.get(client)) !== undefined) {
      hits++;
    } else {
      sessions.set(client, at);
      cache.set(at, client);
    }
  }
  return (100 * hits) / lookups;
}

async function bySession(folder, seeds) {
  const rows = [];
  for (const { trace, size } of readReference(folder, 'services/reference.tsv')) {
    if (!CLIENT_TRACES.includes(trace)) continue;
    const { ids } = await readRequests(folder, trace);
    const ours = seeds.map((randomSeed) =>
      replaySessions(createCache({ maximumSize: size, randomSeed }), ids),
    );
    const figures = [replaySessions(new LRUCache({ max: size }), ids), mean(ours)];
    rows.push([`${trace}, ${size}`, ...figures.map((figure) => figure.toFixed(2))]);
  }
  printTable('Login sessions found, in percent', ['trace, size', 'lru-cache', 'cortado'], rows);
}

/** Each round is one hash seed. */
export async function hitRate({ traces, rounds, chart }) {
  if (!traces) throw new Error('hit-rate needs --traces DIR: see docs/performance.md.');
  const seeds = Array.from({ length: rounds }, (_, at) => at + 1);
  const rows = await byCount('Classic traces', traces, 'reference.tsv', ['lru', 'caffeine'], seeds);
  const peers = ['lru', 'caffeine', 'arc', 's3fifo'];
  await byCount('Service traces', traces, 'services/reference.tsv', peers, seeds);
  await byWeight(traces, seeds);
  await bySession(traces, seeds);
  if (chart) writeFileSync(chart, drawChart(rows));
}
