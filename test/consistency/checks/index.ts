// The consistency promise of docs/two-tier.md, point by point, and the rules of loading. Each check
// takes one key's timeline, and yields the operations that show each violation, the culprit last.
// Point 6, the exceptions, is wherever a check asks `isCutOff`, and in the timeline, where a change
// that a failover may have undone does not count as acknowledged.
import type { History, Operation } from '../history.js';
import { atomic, decidedFromTheStore } from './conditional.js';
import { noNeedlessFailures } from './failures.js';
import { pausedLoads, skippedLoads, staleOnlyAsFallback, trueSources } from './load-options.js';
import { revokedLoads, singleLoad } from './loads.js';
import { gaps, noInventedValues, othersChanges, ownChanges } from './reads.js';
import { timelinesOf } from './timeline.js';

export interface Violation {
  check: string;
  operations: Operation[];
}

const CHECKS = {
  'only what was written is read': noInventedValues,
  '1. own changes': ownChanges,
  "2. others' changes": othersChanges,
  '3. gaps': gaps,
  '4. conditional changes decide from the store': decidedFromTheStore,
  '4. conditional changes are atomic': atomic,
  '5. one load at a time': singleLoad,
  '5. a change stops a load from storing': revokedLoads,
  'calls fail only for a reason': noNeedlessFailures,
  'a stale value is only a fallback': staleOnlyAsFallback,
  'getOrLoadEntry tells the source': trueSources,
  'skip stores nothing': skippedLoads,
  'retryAfter holds loads back': pausedLoads,
};

export function violationsIn(history: History): Violation[] {
  const timelines = timelinesOf(history);
  return Object.entries(CHECKS).flatMap(([check, find]) => {
    // An operation on a tag is in every timeline, and is reported once.
    const found = timelines.flatMap((timeline) => [...find(timeline)]);
    const byCulprit = new Map(found.map((operations) => [operations.at(-1), operations]));
    return [...byCulprit.values()].map((operations) => ({ check, operations }));
  });
}
