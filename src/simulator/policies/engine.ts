// The library's own policies, run through the same `createCache` that users call.
import { CapacityError, createCache, type EvictionPolicy, MAXIMUM_ENTRIES } from '../../index.js';
import { InputError } from '../errors.js';
import type { Replayable } from '../recording.js';
import { formatCount } from '../text.js';
import { replay, type Score } from './policy.js';

export function replayOnEngine(
  trace: Replayable,
  evictionPolicy: EvictionPolicy,
  size: number,
  randomSeed: number,
): Score {
  const bound = trace.summary.weighted
    ? { maximumWeight: size, weigher: (_key: number, weight: number) => weight }
    : { maximumSize: size };
  const cache = createCache<number, number>({ ...bound, evictionPolicy, randomSeed });
  try {
    return replay(trace, {
      request(key, weight) {
        if (cache.get(key) !== undefined) return true;
        cache.set(key, weight);
        return false;
      },
    });
  } catch (error) {
    throw error instanceof CapacityError ? tooManyEntries(size) : error;
  }
}

export function tooManyEntries(size: number): InputError {
  return new InputError(
    `a size of ${formatCount(size)} takes more than the ${formatCount(MAXIMUM_ENTRIES)} entries ` +
      'that a cache can hold; choose smaller --sizes',
  );
}
