import { POLICY_NAMES as ENGINE_POLICIES } from '../eviction/bound.js';
import { MAXIMUM_ENTRIES } from '../index.js';
import { Belady, findNextUses } from './policies/belady.js';
import { replayOnEngine, tooManyEntries } from './policies/engine.js';
import { replay, type Score } from './policies/policy.js';
import { S3Fifo } from './policies/s3-fifo.js';
import { Sieve } from './policies/sieve.js';
import { spaceTimeBound } from './policies/space-time-bound.js';
import type { Replayable, TraceSummary } from './recording.js';

export const POLICY_NAMES = [...ENGINE_POLICIES, 'sieve', 's3-fifo', 'optimal'] as const;
export type PolicyName = (typeof POLICY_NAMES)[number];

export interface Plan {
  policies: readonly PolicyName[];
  /** In entries, or in units of weight if the trace is weighted. */
  sizes: readonly number[];
  seed: number;
}

/** One policy at one size; an element of what `--json` prints. */
export interface Result {
  policy: PolicyName;
  size: number;
  requests: number;
  hits: number;
  hitRate: number;
  // The rest are present for weighted traces only.
  requestedWeight?: number;
  hitWeight?: number;
  weightedHitRate?: number;
  /** Marks figures that no cache can beat, but that perhaps none can reach. */
  upperBound?: true;
}

/** `done` is the share of the whole plan that has been replayed, from 0 to 1. */
export type ProgressListener = (policy: PolicyName, size: number, done: number) => void;

/** Replays the trace through each policy at each size, every time from an empty cache. */
export function simulate(trace: Replayable, plan: Plan, onProgress?: ProgressListener): Result[] {
  const { summary } = trace;
  const { policies, sizes, seed } = plan;
  const largest = Math.max(...sizes);
  const usesEngine = ENGINE_POLICIES.some((policy) => policies.includes(policy));
  if (usesEngine && !summary.weighted && largest > MAXIMUM_ENTRIES) throw tooManyEntries(largest);

  const results: Result[] = [];
  for (const policy of policies) {
    const scoreAt = prepare(policy, trace, seed);
    for (const size of sizes) {
      const watched = watch(trace, (share) => {
        onProgress?.(policy, size, (results.length + share) / (policies.length * sizes.length));
      });
      results.push(toResult(policy, size, scoreAt(watched, size), summary));
    }
  }
  return results;
}

/** Does the work that all of a policy's sizes share, and returns the function that scores one. */
function prepare(
  policy: PolicyName,
  wholeTrace: Replayable,
  seed: number,
): (trace: Replayable, size: number) => Score {
  const { distinctKeys, weighted } = wholeTrace.summary;
  switch (policy) {
    case 'sieve':
      return (trace, size) => replay(trace, new Sieve(size, distinctKeys));
    case 's3-fifo':
      return (trace, size) => replay(trace, new S3Fifo(size, distinctKeys));
    case 'optimal': {
      if (weighted) return spaceTimeBound;
      const nextUses = findNextUses(wholeTrace);
      return (trace, size) => replay(trace, new Belady(size, distinctKeys, nextUses));
    }
    default:
      return (trace, size) => replayOnEngine(trace, policy, size, seed);
  }
}

/** The same trace, reporting what share of it has been read. */
function watch(trace: Replayable, onProgress: (share: number) => void): Replayable {
  return {
    summary: trace.summary,
    *blocks() {
      let requests = 0;
      for (const block of trace.blocks()) {
        yield block;
        requests += block.keys.length;
        onProgress(requests / trace.summary.requests);
      }
    },
  };
}

function toResult(policy: PolicyName, size: number, score: Score, summary: TraceSummary): Result {
  const { hits, hitWeight } = score;
  const { requests, requestedWeight, weighted } = summary;
  return {
    policy,
    size,
    requests,
    hits,
    hitRate: hits / requests,
    ...(weighted && { requestedWeight, hitWeight, weightedHitRate: hitWeight / requestedWeight }),
    ...(weighted && policy === 'optimal' && { upperBound: true }),
  };
}
