import { mix } from '../support/random.js';

/** Neighbouring characters are read three at a time, which halves the cost of each. */
const SPAN = 3;
/** With more spans than this, hashing costs more than a `Map` does. */
const MOST_SPANS = 5;
/** So few spans cost little, and until they are used up every collision is a lesson. */
const CHEAP_SPANS = 2;
/** After that, one new key in this many may look like a resident one, at the cost of a comparison. */
const KEYS_PER_COLLISION = 128;
/** Collisions above that rate that are put down to bad luck. */
const TOLERATED_BURST = 16;

/** Where a span begins in a string of at least `SPAN` characters. */
const startOf = (span: number, length: number): number =>
  span < 0 ? Math.max(length + span, 0) : Math.min(span, length - SPAN);

/**
 * Hashes a string by its length and by those few characters that tell it from the cache's others.
 *
 * JavaScript hides a string's hash, and reading a character costs a tenth of a whole cache hit. But
 * keys share most of their text, and a handful of characters is enough to tell millions apart. They
 * are learnt from collisions, much as gperf chooses them ahead of time (Schmidt, 1990): when keys
 * look alike too often, a place where two of them differ is read from then on.
 */
export class TextSampler {
  /** The keys cannot be told apart cheaply, perhaps by design, and belong in a `Map`. */
  hasGivenUp = false;
  /** The offset of each span that is read. Negative ones count from the end. */
  private readonly spans: number[] = [];
  /** Rises with collisions and drains with insertions. */
  private pressure = 0;
  private readonly seed: number;

  constructor(seed: number) {
    this.seed = seed;
  }

  hash(text: string): number {
    const { spans } = this;
    const { length } = text;
    let hash = mix(this.seed, length);
    if (length < SPAN) return this.hashShort(hash, text);
    for (let next = 0; next < spans.length; next++) {
      const at = startOf(spans[next], length);
      hash = mix(hash, text.charCodeAt(at) | (text.charCodeAt(at + 1) << 16));
      hash = mix(hash, text.charCodeAt(at + 2));
    }
    return hash;
  }

  noteDistinct(): void {
    if (this.pressure > 0) this.pressure--;
  }

  /**
   * `text` has the hash of `twins` other keys, one of them `twin`. Returns whether that changed the
   * hash function, so that every key must be placed again.
   */
  noteCollision(text: string, twin: string, twins: number): boolean {
    if (!this.looksAlike(text, twin)) return false;
    // Squared, so that no group of lookalikes grows large, however slowly it is fed.
    this.pressure += twins * twins * KEYS_PER_COLLISION;
    const isTolerable = this.pressure < TOLERATED_BURST * KEYS_PER_COLLISION;
    if (isTolerable && this.spans.length >= CHEAP_SPANS) return false;
    this.pressure = 0;
    if (this.spans.length === MOST_SPANS) this.hasGivenUp = true;
    else this.learn(text, twin);
    return true;
  }

  private hashShort(start: number, text: string): number {
    let hash = start;
    for (let at = 0; at < text.length; at++) hash = mix(hash, text.charCodeAt(at));
    return mix(hash, 0);
  }

  /** Hashes also collide by chance, which no further span would cure. */
  private looksAlike(text: string, twin: string): boolean {
    if (text.length !== twin.length || text.length < SPAN) return false;
    return this.spans.every((span) => {
      const at = startOf(span, text.length);
      return twin.startsWith(text.slice(at, at + SPAN), at);
    });
  }

  private learn(text: string, twin: string): void {
    const { length } = text;
    let last = length - 1;
    while (text[last] === twin[last]) last--;
    const start = Math.max(last + 1 - SPAN, 0);
    // Counting from the nearer end keeps a span on the same field in keys of other lengths. The
    // span next to one already read counts from the same end, so that the two never overlap.
    const followsOn = this.spans.includes(start + SPAN - length);
    this.spans.push(followsOn || 2 * last >= length ? start - length : start);
  }
}
