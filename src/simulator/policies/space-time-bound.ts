// A ceiling on the hits of any cache bounded by weight. There the true optimum is NP-hard, and
// Belady's algorithm is just another policy, which a cache that favours small entries can beat.
//
// A hit needs its entry held since the key's previous request, at a cost of weight × time. Over the
// whole trace a cache has capacity × requests to spend. Buying the cheapest hits first, as if that
// budget could be spent at any moment, gives a count that no real cache can pass.
//
// This is PFOO-L in Berger, Beckmann and Harchol-Balter, "Practical Bounds on Optimal Caching with
// Variable Object Sizes", SIGMETRICS 2018.
import type { Replayable } from '../recording.js';
import type { Score } from './policy.js';

/** Each figure is a bound of its own: no one cache need come near both. */
export function spaceTimeBound(trace: Replayable, capacity: number): Score {
  const { requests, distinctKeys } = trace.summary;
  const lastUses = new Float64Array(distinctKeys);
  // A cached entry has the weight of some earlier request, so at best that of the lightest.
  const lightest = new Float64Array(distinctKeys).fill(Number.POSITIVE_INFINITY);
  const hits = new Knapsack();
  const hitWeight = new Knapsack();

  let now = 0;
  for (const { keys, weights } of trace.blocks()) {
    for (let index = 0; index < keys.length; index++, now++) {
      const key = keys[index];
      const weight = weights?.[index] ?? 1;
      if (lightest[key] <= capacity) {
        const cost = lightest[key] * (now - lastUses[key]);
        hits.offer(cost, 1);
        hitWeight.offer(cost, weight);
      }
      lastUses[key] = now;
      lightest[key] = Math.min(lightest[key], weight);
    }
  }
  const budget = capacity * requests;
  return { hits: hits.mostValue(budget), hitWeight: hitWeight.mostValue(budget) };
}

/** Prices in a band differ by under 0.3%. */
const BANDS_PER_DOUBLING = 256;
/** Weights and times are below 2^53, which puts prices between these powers of two. */
const LOWEST_POWER = -53;
const HIGHEST_POWER = 106;
const BANDS = (HIGHEST_POWER - LOWEST_POWER) * BANDS_PER_DOUBLING + 1;

/** A fractional knapsack that groups its items by price, so that it need not keep or sort them. */
class Knapsack {
  readonly #costs = new Float64Array(BANDS);
  readonly #values = new Float64Array(BANDS);

  offer(cost: number, value: number): void {
    const band = Math.floor((Math.log2(cost / value) - LOWEST_POWER) * BANDS_PER_DOUBLING);
    this.#costs[band] += cost;
    this.#values[band] += value;
  }

  mostValue(budget: number): number {
    let left = budget;
    let total = 0;
    for (let band = 0; band < BANDS; band++) {
      if (this.#costs[band] > left) {
        // Charging the band's lowest price errs upward, so the result is still a bound.
        const lowestPrice = 2 ** (band / BANDS_PER_DOUBLING + LOWEST_POWER);
        return total + Math.min(this.#values[band], Math.floor(left / lowestPrice));
      }
      left -= this.#costs[band];
      total += this.#values[band];
    }
    return total;
  }
}
