import { writeFileSync } from 'node:fs';
import { LRUCache } from 'lru-cache';
import { createCache } from '../../dist/esm/index.js';
import { mean, printTable } from '../support/figures.js';
import { drawChart } from './chart.js';
import { readReference, readRequests } from './traces.js';

const WEIGHT_BOUNDS = [1e5, 1e6, 1e7, 1e8, 2e8];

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

async function byCount(folder, seeds) {
  const rows = readReference(folder);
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
  const columns = ['lru', 'caffeine', 'cortado', 'strings', 'loader', 'optimal'];
  const figures = (figureOf) => columns.map((name) => figureOf(name).toFixed(2));
  const worst = (other) =>
    figures((name) => Math.min(...rows.map((row) => row[name] - row[other])));
  printTable(
    'Hit rate in percent',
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
  const { ids, weights } = await readRequests(folder, 'adapt-size');
  const rows = WEIGHT_BOUNDS.map((bound) => {
    const theirs = new LRUCache({ maxSize: bound, sizeCalculation: (weight) => weight });
    const ours = seeds.map((randomSeed) => {
      const cache = createCache({
        maximumWeight: bound,
        weigher: (_, weight) => weight,
        randomSeed,
      });
      return replay(cache, ids, weights);
    });
    const figures = replay(theirs, ids, weights).flatMap((figure, at) => [
      figure,
      mean(ours.map((run) => run[at])),
    ]);
    return [`${bound / 1e6} MB`, ...figures.map((figure) => figure.toFixed(2))];
  });
  printTable(
    'By weight on adapt-size, in percent',
    ['bound', 'hits, lru-cache', 'hits, cortado', 'bytes, lru-cache', 'bytes, cortado'],
    rows,
  );
}

/** Each round is one hash seed. */
export async function hitRate({ traces, rounds, chart }) {
  if (!traces) throw new Error('hit-rate needs --traces DIR: see docs/performance.md.');
  const seeds = Array.from({ length: rounds }, (_, at) => at + 1);
  const rows = await byCount(traces, seeds);
  await byWeight(traces, seeds);
  if (chart) writeFileSync(chart, drawChart(rows));
}
