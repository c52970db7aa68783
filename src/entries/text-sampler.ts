import { mix } from '../support/random.js';

/** With more places than this, hashing costs more than a `Map` does. */
const MOST_PLACES = 24;
/** One new key in this many may look like a resident one, at the cost of a comparison. */
const KEYS_PER_COLLISION = 128;
/** Collisions above that rate that are put down to bad luck. */
const TOLERATED_BURST = 16;
/** How many pairs of lookalikes a lesson studies, and how many differences in each. */
export const PAIRS_STUDIED = 32;
const DIFFERENCES_STUDIED = 64;

export type Lookalikes = readonly [string, string];

/**
 * Hashes a string by its length and by those few characters that tell it from the cache's others.
 *
 * JavaScript hides a string's hash, and reading a character costs a tenth of a whole cache hit. But
 * keys share most of their text, and a handful of characters is enough to tell millions apart. They
 * are learnt from collisions, much as gperf chooses them ahead of time (Schmidt, 1990): when keys
 * look alike too often, the places where most of them differ are read from then on.
 */
export class TextSampler {
  /** The keys cannot be told apart cheaply, perhaps by design, and belong in a `Map`. */
  hasGivenUp = false;
  /** The offset of each character that is read. Negative ones count from the end. */
  private readonly places: number[] = [];
  /** Rises with collisions and drains with insertions. */
  private pressure = 0;
  private readonly seed: number;

  constructor(seed: number) {
    this.seed = seed;
  }

  hash(text: string): number {
    const { places } = this;
    const { length } = text;
    let hash = Math.imul(this.seed ^ length, 0x9e3779b1);
    for (let next = 0; next < places.length; next++) {
      const place = places[next];
      const at = (place + (length & (place >> 31))) >>> 0;
      if (at < length) hash = Math.imul(hash ^ text.charCodeAt(at), 0x9e3779b1);
    }
    return mix(hash, hash >>> 15);
  }

  noteDistinct(): void {
    if (this.pressure > 0) this.pressure--;
  }

  /** A new key has the hash of `twins` others. Returns whether it is time to `learn`. */
  noteCollision(twins: number): boolean {
    // Squared, so that no group of lookalikes grows large, however slowly it is fed.
    this.pressure += twins * twins * KEYS_PER_COLLISION;
    return this.pressure >= TOLERATED_BURST * KEYS_PER_COLLISION;
  }

  /** Changes the hash function, or gives up. Either way every key must be placed again. */
  learn(pairs: readonly Lookalikes[]): void {
    this.pressure = 0;
    // Stragglers are left for a later lesson, if they prove common enough to deserve one.
    for (let alike = pairs; alike.length > pairs.length >> 2 && !this.hasGivenUp; ) {
      const place = mostTelling(alike);
      this.hasGivenUp = this.places.push(place) > MOST_PLACES;
      alike = alike.filter(([text, twin]) => text.at(place) === twin.at(place));
    }
  }
}

/** The place at which the most pairs differ. Two strings that are not equal have one. */
function mostTelling(pairs: readonly Lookalikes[]): number {
  const votes = new Map<number, number>();
  let best = 0;
  let mostVotes = 0;
  for (const [text, twin] of pairs) {
    const length = Math.max(text.length, twin.length);
    for (let at = length - 1, left = DIFFERENCES_STUDIED; at >= 0 && left > 0; at--) {
      if (text[at] === twin[at]) continue;
      left--;
      // In a tie the nearer end wins: it is likelier to hold the field still in other lengths.
      for (const place of 2 * at >= length ? [at - length, at] : [at, at - length]) {
        const total = (votes.get(place) ?? 0) + 1;
        votes.set(place, total);
        if (total <= mostVotes) continue;
        mostVotes = total;
        best = place;
      }
    }
  }
  return best;
}
