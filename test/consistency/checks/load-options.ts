// What `softTimeout`, `staleIfError`, `skip` and `retryAfter` allow. That an expired entry is never
// fresh again, and that late tags count, follows from points 1 to 5.
import { type Operation, overlaps, TIMER_ERROR } from '../history.js';
import { mayHaveChanged, wasDisturbed } from './loads.js';
import type { Timeline } from './timeline.js';

export function* staleOnlyAsFallback({ operations, loads, terms }: Timeline) {
  for (const call of operations.filter(({ source }) => source === 'stale')) {
    const { node, start, end, softTimeout = Infinity } = call;
    const followsFailure = loads.some(
      (load) =>
        hasFailed(load) &&
        load.node === node &&
        overlaps(call, load.end, settledAt(load) + (terms.retryAfter ?? 0)),
    );
    if (!followsFailure && end - start < softTimeout - TIMER_ERROR) yield [call];
  }
}

export function* trueSources(timeline: Timeline) {
  for (const { operation, value } of timeline.observations) {
    const { source, isCoherent, isCutOff } = operation;
    const origin = timeline.sourceOf(value)?.operation;
    if (!origin) continue;
    if (source === 'load' && origin.kind !== 'loader') yield [origin, operation];
    if (source === 'memory' && isCoherent === false && !isCutOff) yield [origin, operation];
  }
}

/** A skipped value goes to the callers who were waiting for it, and to nobody else. */
export function* skippedLoads(timeline: Timeline) {
  for (const seen of timeline.observations) {
    const load = timeline.sourceOf(seen.value)?.operation;
    if (load?.outcome !== 'skip') continue;
    const hasWaited = seen.via === 'load' && seen.start <= settledAt(load);
    if (!hasWaited || timeline.isFromStore(seen)) yield [load, seen.operation];
  }
}

/** Only a change to the key, another load of it or a refresh ends the pause after a failure. */
export function* pausedLoads(timeline: Timeline) {
  const { loads, operations, terms } = timeline;
  if (!terms.retryAfter) return;
  for (const failure of loads.filter(hasFailed)) {
    const next = loads.find(
      ({ node, askedAt }) => node === failure.node && askedAt > settledAt(failure),
    );
    if (!(next?.start < failure.end + terms.retryAfter - TIMER_ERROR)) continue;
    const [from, to] = [failure.askedAt, next.start];
    const mayEndPause = (other: Operation) =>
      other.kind === 'refresh'
        ? other.node === next.node && overlaps(other, failure.end, to)
        : other.kind === 'loader' &&
          other !== next &&
          !hasFailed(other) &&
          overlaps(other, from - terms.leaseTime, to);
    const isExcused =
      operations.some(mayEndPause) ||
      mayHaveChanged(timeline, from, to) ||
      wasDisturbed(timeline, from, to);
    if (!isExcused) yield [failure, next];
  }
}

const hasFailed = ({ outcome }: Operation) => outcome === 'failure';
const settledAt = (load: Operation) => load.settledAt ?? Infinity;
