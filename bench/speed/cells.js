import * as contenders from '../support/contenders.js';
import * as operations from './operations.js';

const { PLAIN, EXACT_EXPIRY, COARSE_EXPIRY, BACKGROUND_EXPIRY, LOADING, FIVE } = contenders;
const PAIR = { cortado: PLAIN.cortado, 'lru-cache': PLAIN['lru-cache'] };

/**
 * `stream` says which keys are asked for: 'resident' is Zipf over the keys held, 'wide' is Zipf
 * over five times as many, and 'fresh' never repeats a key while it is held.
 */
const HITS = { label: 'hits', stream: 'resident', fill: operations.set, run: operations.get };
const MIX = { label: 'mix', stream: 'wide', run: operations.readThrough };
const UPDATES = { ...HITS, label: 'updates', run: operations.set };

function cell(workload, keys, size, makers, note) {
  const name = [workload.label, note ?? `${keys} keys`, size.toLocaleString('en-US')].join(', ');
  return { ...workload, name, keys, size, makers };
}

const grid = (workloads, makers, sizes = [10_000, 1_000_000]) =>
  workloads.flatMap((workload) =>
    ['string', 'integer'].flatMap((keys) =>
      sizes.map((size) => cell(workload, keys, size, makers)),
    ),
  );

const BUILT = { ...MIX, run: operations.readThroughBuildingKeys };
const IN_TURN = { ...MIX, run: operations.readThroughInTurn };
const LOAD = { fill: operations.awaitEach, run: operations.awaitEach };
const TTL_WRITES = { label: 'writes', stream: 'wide', run: operations.setWithTtl };
const TTL_INSERTS = { ...TTL_WRITES, label: 'inserts', stream: 'fresh' };

const SHAPES = [
  'colon-separated',
  'URL',
  'UUID',
  'SQL',
  'file path',
  'JWT',
  'large number',
  'BigInt',
  'object',
];

const calls = (run, keys, note) =>
  cell({ ...HITS, fill: run, run }, keys, 10_000, contenders.MEMOIZED, note);

export const CELLS = {
  core: grid([HITS, MIX], PLAIN),
  keys: SHAPES.flatMap((keys) => [HITS, MIX].map((workload) => cell(workload, keys, 10_000, PAIR))),
  memoize: [
    calls(operations.callWithOne, 'string', 'one string'),
    calls(operations.callWithOne, 'integer', 'one integer'),
    calls(operations.callWithThree, 'triple', 'three primitives'),
    calls(operations.callWithOptions, 'options', 'an options object'),
  ],
  more: [
    ...grid([UPDATES], PAIR),
    cell(BUILT, 'integer', 10_000, PAIR, 'strings built per request'),
    cell(BUILT, 'integer', 1_000_000, PAIR, 'strings built per request'),
    cell(HITS, 'long', 10_000, PAIR, '200-character keys'),
    cell(MIX, 'long', 10_000, PAIR, '200-character keys'),
    cell(IN_TURN, 'both', 10_000, FIVE, 'five different caches'),
    cell(HITS, 'string', 10_000, EXACT_EXPIRY, 'expiry on an exact clock'),
    cell(MIX, 'string', 10_000, EXACT_EXPIRY, 'expiry on an exact clock'),
    cell(HITS, 'string', 10_000, COARSE_EXPIRY, 'expiry on a coarse clock'),
    cell(MIX, 'string', 10_000, COARSE_EXPIRY, 'expiry on a coarse clock'),
    cell({ ...HITS, ...LOAD }, 'string', 10_000, LOADING, 'getOrLoad'),
    cell({ label: 'misses', stream: 'fresh', ...LOAD }, 'string', 10_000, LOADING, 'getOrLoad'),
    cell(TTL_INSERTS, 'string', 10_000, BACKGROUND_EXPIRY, 'a ttl each, background removal'),
    cell(TTL_WRITES, 'string', 10_000, BACKGROUND_EXPIRY, 'a ttl each, background removal'),
    cell(TTL_WRITES, 'string', 100_000, BACKGROUND_EXPIRY, 'a ttl each, background removal'),
  ],
  managed: grid([{ ...HITS, run: operations.awaitGet }], contenders.AWAITED, [10_000]),
  scaling: grid([HITS, MIX], { cortado: PLAIN.cortado, Map: PLAIN.Map }, [100_000, 1_000_000]),
};
