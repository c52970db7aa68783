import type { Replayable } from '../recording.js';

/** A cache that starts empty and is asked for each key of a trace in turn. */
export interface Policy {
  /** Returns whether the key was cached. If it was not, the policy may insert it at `weight`. */
  request(key: number, weight: number): boolean;
}

export interface Score {
  hits: number;
  /** The weight of the requests that hit. */
  hitWeight: number;
}

export function replay(trace: Replayable, policy: Policy): Score {
  let hits = 0;
  let hitWeight = 0;
  for (const { keys, weights } of trace.blocks()) {
    for (let index = 0; index < keys.length; index++) {
      const weight = weights ? weights[index] : 1;
      if (policy.request(keys[index], weight)) {
        hits++;
        hitWeight += weight;
      }
    }
  }
  return { hits, hitWeight };
}
