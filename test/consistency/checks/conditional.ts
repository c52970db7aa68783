// Point 4: conditional changes.
import { type Operation, overlappingPairs } from '../history.js';
import { acknowledgedBefore, mayFallIn } from './effects.js';
import type { Timeline } from './timeline.js';

export const decidedFromTheStore = (timeline: Timeline) =>
  timeline.refutations(
    ({ via }) => via === 'atomic',
    ({ start }) => acknowledgedBefore(start),
  );

/** No two changes replace the same value, or fill the same absence. */
export function* atomic({ observations, versions, sweeps }: Timeline) {
  const made = new Set(versions.filter(acknowledgedBefore(Infinity)).map((each) => each.operation));
  const changes = observations.filter(
    ({ via, operation }) => via === 'atomic' && made.has(operation),
  );

  const replacers = new Map<string, Operation>();
  for (const { value, operation } of changes.filter(({ value }) => value !== undefined)) {
    if (replacers.has(value)) yield [replacers.get(value), operation];
    replacers.set(value, operation);
  }

  const removals = [...sweeps, ...versions.filter(({ value }) => value === undefined)];
  const fills = changes.filter(({ matches }) => matches(undefined));
  for (const [first, second] of overlappingPairs(fills)) {
    const to = Math.max(first.end, second.end);
    if (!removals.some((removal) => mayFallIn(removal, first.start, to))) {
      yield [first.operation, second.operation];
    }
  }
}
