// Point 5: loads.
import { type Operation, overlappingPairs, overlaps } from '../history.js';
import { acknowledgedBefore, type Change, isChange, mayFallIn } from './effects.js';
import type { Timeline } from './timeline.js';

/** Two nodes' loaders overlap only if the first may have lost its lease, or the second its patience. */
export function* singleLoad(timeline: Timeline) {
  const { isShared, leaseTime } = timeline.terms;
  if (!isShared) return;
  for (const [first, second] of overlappingPairs(timeline.loads)) {
    const [from, to] = [Math.min(first.askedAt, second.askedAt), second.start];
    const isExcused =
      first.node === second.node ||
      // Nothing shows whether the holder was given the time to renew it.
      to - from >= leaseTime ||
      mayHaveChanged(timeline, from, to) ||
      mayHaveWaitedInVain(timeline, from, to) ||
      wasDisturbed(timeline, from - leaseTime, to);
    if (!isExcused) yield [first, second];
  }
}

/** The value of a load that a change overtook goes to that load's callers, and nowhere else. */
export function* revokedLoads(timeline: Timeline) {
  for (const seen of timeline.observations) {
    const version = timeline.sourceOf(seen.value);
    const load = version?.operation;
    if (load?.kind !== 'loader') continue;
    const isCached = timeline.isFromStore(seen) || (seen.via === 'read' && !load.isCutOff);
    const change = isCached && timeline.successorOf(version, acknowledgedBefore(load.end));
    if (change) yield [load, change.operation, seen.operation];
  }
}

/** Whether a call may have changed the key in this time, or a node have heard that one had. */
export function mayHaveChanged(timeline: Timeline, from: number, to: number): boolean {
  const { terms, versions, sweeps, operations } = timeline;
  const isMeanwhile = (change: Change) => mayFallIn(change, from - terms.maximumStaleness, to);
  // A load has the tags of all its callers, and those of the entry that it refreshes.
  const mayHave = (tag: string) => operations.some((o) => o.start <= to && o.tags?.includes(tag));
  return (
    versions.some((each) => each.operation && isChange(each.operation) && isMeanwhile(each)) ||
    sweeps.some((each) => isMeanwhile(each) && (each.tag === undefined || mayHave(each.tag)))
  );
}

/** Whether a fault was at work in this time, or a node was cut off or in a gap. */
export function wasDisturbed({ faults, history }: Timeline, from: number, to: number): boolean {
  const showsTrouble = ({ isCutOff, isCoherent }: Operation) => isCutOff || isCoherent === false;
  return (
    faults.some((fault) => fault.breaksLeases && overlaps(fault, from, to)) ||
    history.operations.some((each) => showsTrouble(each) && overlaps(each, from, to))
  );
}

/** Those who wait for a load go ahead once it has ended, unless it has stored a value. */
function mayHaveWaitedInVain(timeline: Timeline, from: number, to: number): boolean {
  const storedAt = ({ value }: Operation) => timeline.sourceOf(value)?.acknowledgedAt ?? Infinity;
  return timeline.loads.some(
    (load) => load.end < to && Math.min(storedAt(load), load.end + timeline.terms.leaseTime) > from,
  );
}
