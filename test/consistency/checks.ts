// The consistency promise of docs/stores.md, point by point. Each check takes one key's timeline,
// and yields the operations that show each violation. Point 6, the exceptions, is in `isCutOff`
// below and in the timeline, where a change that a failover may have undone is not acknowledged.
import { type Change, isChange, type Observation } from './effects.js';
import { type History, type Operation, overlaps } from './history.js';
import { mayRemove, type Obligation, type Timeline, timelinesOf } from './timeline.js';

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

function* noInventedValues(timeline: Timeline) {
  for (const { matches, end, operation } of timeline.observations) {
    const isAccountedFor = ({ value, earliest }) => earliest <= end && matches(value);
    if (!timeline.versions.some(isAccountedFor)) yield [operation];
  }
}

/** A node that is cut off may miss, but it never goes back to a value that it has replaced. */
function ownChanges(timeline: Timeline) {
  return unaccountedFor(
    timeline,
    ({ via, operation, value }) => via !== 'atomic' && !(operation.isCutOff && value === undefined),
    (seen) => (change) =>
      change.acknowledgedAt < seen.start && change.operation.node === seen.operation.node,
  );
}

function othersChanges(timeline: Timeline) {
  return unaccountedFor(
    timeline,
    ({ via, operation }) => via !== 'atomic' && !operation.isCutOff,
    ({ start }) => acknowledgedBefore(start - timeline.terms.maximumStaleness),
  );
}

/** A read from Redis is not stale at all. Memory that is kept through a gap shows under point 2. */
function gaps(timeline: Timeline) {
  return unaccountedFor(
    timeline,
    ({ via, operation }) => via === 'read' && operation.isCoherent === false && !operation.isCutOff,
    ({ start }) => acknowledgedBefore(start),
  );
}

function decidedFromTheStore(timeline: Timeline) {
  return unaccountedFor(
    timeline,
    ({ via }) => via === 'atomic',
    ({ start }) => acknowledgedBefore(start),
  );
}

/** No two changes replace the same value, or fill the same absence. */
function* atomic({ observations, versions, sweeps }: Timeline) {
  const made = new Set(versions.filter(isAcknowledged).map(({ operation }) => operation));
  const changes = observations.filter(
    ({ via, operation }) => via === 'atomic' && made.has(operation),
  );

  const replacers = new Map<string, Operation>();
  for (const { value, operation } of changes.filter(({ value }) => value !== undefined)) {
    if (replacers.has(value)) yield [replacers.get(value), operation];
    replacers.set(value, operation);
  }

  const removals = [...sweeps, ...versions.filter(({ value }) => value === undefined)];
  for (const [first, second] of overlappingPairs(changes.filter((c) => c.matches(undefined)))) {
    const to = Math.max(first.end, second.end);
    if (!removals.some((removal) => mayFallIn(removal, first.start, to))) {
      yield [first.operation, second.operation];
    }
  }
}

/** Two nodes' loaders overlap only if the first may have lost its lease, or the second its patience. */
function* singleLoad(timeline: Timeline) {
  const { terms, loads, versions, sweeps, faults, operations } = timeline;
  const { isShared, leaseTime, maximumStaleness } = terms;
  if (!isShared) return;
  for (const [first, second] of overlappingPairs(loads)) {
    if (first.node === second.node) continue;
    const [from, to] = [Math.min(first.askedAt, second.askedAt), second.start];
    // The holder gives up when it hears of a change, which may be that much after the change.
    const isMeanwhile = (change: Change) => mayFallIn(change, from - maximumStaleness, to);
    const mayHaveLapsed = to - from >= leaseTime;
    const mayBeRevoked =
      versions.some((each) => each.operation && isChange(each.operation) && isMeanwhile(each)) ||
      sweeps.some((sweep) => isMeanwhile(sweep) && mayRevoke(sweep, first, timeline));
    const followsAnother = loads.some(
      (load) =>
        load.end < to &&
        (timeline.sourceOf(load.value)?.acknowledgedAt ?? Infinity) > from &&
        load.end + leaseTime > from,
    );
    const isInTrouble =
      faults.some((fault) => fault.breaksLeases && overlaps(fault, from - leaseTime, to)) ||
      operations.some((each) => each.isCutOff && overlaps(each, from - leaseTime, to));
    if (!(mayHaveLapsed || mayBeRevoked || followsAnother || isInTrouble)) yield [first, second];
  }
}

/** The value of a load that a change overtook goes to that load's callers, and nowhere else. */
function* revokedLoads(timeline: Timeline) {
  for (const seen of timeline.observations) {
    const version = timeline.sourceOf(seen.value);
    const load = version?.operation;
    if (load?.kind !== 'loader') continue;
    const isCached = timeline.isFromStore(seen) || (seen.via === 'read' && !load.isCutOff);
    const change = isCached && timeline.successorOf(version, acknowledgedBefore(load.end));
    if (change) yield [load, change.operation, seen.operation];
  }
}

function* noNeedlessFailures({ operations, terms, faults }: Timeline) {
  for (const operation of operations) {
    const { kind, start, end, error, isCutOff } = operation;
    const isFull = faults.some((fault) => fault.fills && overlaps(fault, start, end));
    const allowed = {
      killed: true,
      BackendError: kind !== 'get' && !isChange(operation),
      StoreFullError: isChange(operation) && isFull,
      StoreUnavailableError: isChange(operation) && !terms.staysUp,
    };
    if (error ? !allowed[error] : isCutOff && terms.staysUp && !isFull) yield [operation];
  }
}

function* unaccountedFor(
  timeline: Timeline,
  isPromised: (seen: Observation) => boolean,
  obligationOf: (seen: Observation) => Obligation,
) {
  for (const seen of timeline.observations.filter(isPromised)) {
    const proof = timeline.refute(seen, obligationOf(seen));
    if (proof) yield proof;
  }
}

function* overlappingPairs<Span extends { start: number; end: number }>(spans: Span[]) {
  const sorted = spans.toSorted((a, b) => a.start - b.start);
  for (const [index, first] of sorted.entries()) {
    for (let next = index + 1; sorted[next]?.start < first.end; next++) yield [first, sorted[next]];
  }
}

/** A load has the tags of all its callers, and those of the entry that it refreshes. */
function mayRevoke(sweep, load: Operation, { operations }: Timeline): boolean {
  const tags = operations.flatMap((each) => (each.start <= load.end && each.tags) || []);
  return mayRemove(sweep, { tags, mayHaveOtherTags: false });
}

const mayFallIn = ({ earliest, latest }: Change, from: number, to: number) =>
  earliest <= to && latest >= from;
const acknowledgedBefore = (time: number) => (change: Change) => change.acknowledgedAt < time;
const isAcknowledged = acknowledgedBefore(Infinity);
