import { test } from 'vitest';
import {
  exactly,
  expectToMatchLru,
  mixed,
  play,
  popular,
  sessions,
  subjectOf,
  tokens,
} from '../support/uses.js';
import { overStores, startNode } from './tiered/nodes.js';

test.each([
  ['get', tokens(exactly(0.3))],
  ['getAll', tokens(exactly(0.3), { lookup: 'getAll' })],
  ['has', mixed(tokens(exactly(0.3), { lookup: 'has' }), popular(20))],
  ['delete', mixed(tokens(exactly(0.3), { lookup: 'delete', share: 0.5 }), popular(20))],
  ['replace', sessions(0.5, 5, 'replace')],
])('a named cache keeps up with LRU when keys are looked up by %s', (_name, use) =>
  expectToMatchLru((evictionPolicy) =>
    play(use, 200, subjectOf(startNode({ maximumSize: 200, evictionPolicy, randomSeed: 1 }))),
  ),
);

overStores('the memory in front of a store', (open) => {
  test.each(['get', 'has'] as const)('keeps up with LRU on tokens looked up by %s', (lookup) =>
    expectToMatchLru((evictionPolicy) => {
      const cache = open().node({ maximumSize: 40, evictionPolicy, randomSeed: 1 });
      const subject = subjectOf(cache);
      return play(tokens(exactly(0.3), { lookup }), 40, async (step) => {
        const { readCount } = cache.storeStatus();
        await subject(step);
        return cache.storeStatus().readCount === readCount;
      });
    }),
  );
});
