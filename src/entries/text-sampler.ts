import { mix, scramble } from '../support/random.js';

/** With more positions than this, hashing costs more than a `Map` does. */
const MOST_POSITIONS = 12;
/** So few positions cost little, and until they are used up every collision is a lesson. */
const CHEAP_POSITIONS = 6;
/** After that, one new key in this many may look like a resident one. That costs a second comparison. */
const KEYS_PER_COLLISION = 128;
/** Collisions above that rate that are put down to bad luck. */
const TOLERATED_BURST = 16;
/** From this many keys, rehashing is a pause worth avoiding, so each lesson takes more positions. */
const MANY_KEYS = 32_768;
const POSITIONS_PER_LATE_LESSON = 3;

/**
 * Hashes a string by its length and by those few characters that tell it from the cache's others.
 *
 * JavaScript hides a string's hash, and reading a character costs a tenth of a whole cache hit. But
 * keys share most of their text, and a handful of positions is enough to tell millions apart. They
 * are learnt from collisions, much as gperf chooses them ahead of time (Schmidt, 1990): when keys
 * look alike too often, a position where two of them differ is read from then on.
 */
export class TextSampler {
  /** The keys cannot be told apart cheaply, perhaps by design, and belong in a `Map`. */
  hasGivenUp = false;
  /** Negative ones count from the end. */
  private readonly positions: number[] = [];
  /** Rises with collisions and drains with insertions. */
  private pressure = 0;
  private readonly seed: number;

  constructor(seed: number) {
    this.seed = seed;
  }

  hash(text: string): number {
    const { positions } = this;
    const { length } = text;
    let hash = mix(this.seed, length);
    for (let next = 0; next < positions.length; next++) {
      const at = positions[next] + (length & (positions[next] >> 31));
      if (at >>> 0 < length) hash = mix(hash, text.charCodeAt(at));
    }
    return scramble(hash);
  }

  noteDistinct(): void {
    if (this.pressure > 0) this.pressure--;
  }

  /**
   * `text` has the hash of `twins` other keys out of `keys`, one of them `twin`.
   * Returns whether that changed the hash function, so that every key must be placed again.
   */
  noteCollision(text: string, twin: string, twins: number, keys: number): boolean {
    if (!this.looksAlike(text, twin)) return false;
    // Squared, so that no group of lookalikes grows large, however slowly it is fed.
    this.pressure += twins * twins * KEYS_PER_COLLISION;
    const isTolerable = this.pressure < TOLERATED_BURST * KEYS_PER_COLLISION;
    if (isTolerable && this.positions.length >= CHEAP_POSITIONS) return false;
    this.pressure = 0;
    this.learn(text, twin, keys < MANY_KEYS ? 1 : POSITIONS_PER_LATE_LESSON);
    return true;
  }

  /** Hashes also collide by chance, which no further position would cure. */
  private looksAlike(text: string, twin: string): boolean {
    return text.length === twin.length && this.positions.every((at) => text.at(at) === twin.at(at));
  }

  private learn(text: string, twin: string, wanted: number): void {
    const { positions } = this;
    const { length } = text;
    const limit = Math.min(positions.length + wanted, MOST_POSITIONS);
    this.hasGivenUp = positions.length === limit;
    for (let at = length - 1; at >= 0 && positions.length < limit; at--) {
      if (text[at] === twin[at]) continue;
      // Counting from the nearer end keeps a position on the same field in keys of other lengths.
      const position = 2 * at < length ? at : at - length;
      positions.push(position);
      // Numbers in keys grow a digit in time, and a late lesson voids the policy's history.
      const next = position + (position < 0 ? -1 : 1);
      if (positions.length < CHEAP_POSITIONS && !positions.includes(next)) positions.push(next);
    }
  }
}
