import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'rolldown';

const lirs = (name) => [name, { file: `lirs/${name}.trace.gz`, format: 'lirs' }];

const SERVICES = [
  'nasa',
  'nasa-clients',
  'elastic-apache',
  'mooncake',
  'retail-products',
  'wiki-pages',
  'wiki-editors',
];

/** Where each public trace lies in the folder given to --traces. */
const FILES = new Map([
  ...['gli', 'loop', 'multi1', 'multi2', 'sprite', 'cpp', 'cs', '2_pools'].map(lirs),
  ['orm-busy', { file: 'cache2k/orm-busy.trace.xz', format: 'cache2k' }],
  ['web07', { file: 'cache2k/web07.trace.xz', format: 'cache2k' }],
  ['corda', { file: 'corda/trace_vaultservice.gz', format: 'corda' }],
  ['scarab-recs', { file: 'scarab/scarab-recs.trace.xz', format: 'scarab' }],
  ['oltp', { file: 'arc/oltp.gz', format: 'arc' }],
  ['gcc', { file: 'address/gcc.trace.gz', format: 'address' }],
  ['cloudphysics-io', { file: 'libcachesim/cloudPhysicsIO.csv.gz', format: 'csv', key: 'lbn' }],
  ...SERVICES.map((name) => [name, { file: `services/${name}.csv.gz`, format: 'csv', key: 'key' }]),
  ['adapt-size', { file: 'adapt-size/request.trace.xz', format: 'adapt-size' }],
]);

/** The simulator's reader is not part of the package's interface, so it is built from source. */
async function importReader() {
  const folder = mkdtempSync(join(tmpdir(), 'cortado-bench-'));
  const file = join(folder, 'reader.mjs');
  const input = fileURLToPath(new URL('../../src/simulator/read-trace.ts', import.meta.url));
  try {
    await build({ input, platform: 'node', output: { file, codeSplitting: false } });
    return await import(pathToFileURL(file));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

let reader;

/** A trace's requests, each key numbered in order of first sight, with the keys' own text. */
export async function readRequests(folder, name, more = {}) {
  reader ??= await importReader();
  const numbers = new Map();
  const ids = [];
  const weights = [];
  for (const part of name === 'shift' ? ['corda', 'loop', 'corda'] : [name]) {
    const { file, ...options } = FILES.get(part);
    for await (const batch of reader.readTrace([join(folder, file)], { ...options, ...more })) {
      for (const [at, key] of batch.keys.entries()) {
        const text = `${part}:${key}`;
        if (!numbers.has(text)) numbers.set(text, numbers.size);
        ids.push(numbers.get(text));
        if (batch.weights) weights.push(batch.weights[at]);
      }
    }
  }
  return { ids, weights, texts: [...numbers.keys()] };
}

/** The rows of a table of reference: a trace, a bound, and others' hit rates in percent. */
export function readReference(folder, file = 'reference.tsv') {
  const [header, ...lines] = readFileSync(join(folder, file), 'utf8').trim().split('\n');
  return lines.map((line) => {
    const cells = line.split('\t').map((cell, at) => (at === 0 ? cell : Number(cell)));
    return Object.fromEntries(header.split('\t').map((name, at) => [name, cells[at]]));
  });
}
