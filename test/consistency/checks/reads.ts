// Points 1 to 3: which changes a read is bound to see.
import { type Operation, TIMER_ERROR } from '../history.js';
import { acknowledgedBefore } from './effects.js';
import type { Timeline } from './timeline.js';

/** How long a node that does not trust its memory waits for the store, however short `softTimeout` is. */
const LEAST_WAIT = 100;

export function* noInventedValues({ observations, versions }: Timeline) {
  for (const { matches, end, operation } of observations) {
    if (!versions.some(({ value, earliest }) => earliest <= end && matches(value)))
      yield [operation];
  }
}

/** A node that is cut off may miss, but it never goes back to a value that it has replaced. */
export const ownChanges = (timeline: Timeline) =>
  timeline.refutations(
    ({ via, operation, value }) => via !== 'atomic' && !(operation.isCutOff && value === undefined),
    (seen) => (change) =>
      change.acknowledgedAt < seen.start && change.operation.node === seen.operation.node,
  );

export const othersChanges = (timeline: Timeline) =>
  timeline.refutations(
    ({ via, operation }) => via !== 'atomic' && !operation.isCutOff && !gaveUpOnStore(operation),
    ({ start }) => acknowledgedBefore(start - timeline.terms.maximumStaleness),
  );

/** A read from Redis is not stale at all. Memory that is kept through a gap shows under point 2. */
export const gaps = (timeline: Timeline) =>
  timeline.refutations(
    ({ via, operation }) => via === 'read' && operation.isCoherent === false && !operation.isCutOff,
    ({ start }) => acknowledgedBefore(start),
  );

/** A caller whose `softTimeout` ends before the store answers gets memory's copy, as in an outage. */
const gaveUpOnStore = ({ source, softTimeout, isCoherent, start, end }: Operation) =>
  source === 'stale' &&
  isCoherent === false &&
  end - start >= Math.max(softTimeout, LEAST_WAIT) - TIMER_ERROR;
