import { isReference } from '../support/checks.js';
import { mix, type Random, scramble } from '../support/random.js';

/** Taking a longer big integer apart costs more than a `Map` does. */
const MOST_WORDS = 4;

/** Hashes keys in full. A result is never 0, which is left to mean that there is none. */
export class KeyHasher {
  private readonly random: Random;
  private readonly seed: number;
  private readonly objectHashes = new WeakMap<object, number>();
  /** Eight bytes, seen in three ways. */
  private readonly halves = new Int32Array(2);
  private readonly double = new Float64Array(this.halves.buffer);
  private word: BigInt64Array | undefined = undefined;

  constructor(random: Random) {
    this.random = random;
    this.seed = random.bits();
  }

  ofNumber(number: number): number {
    this.double[0] = number;
    return this.foldBytes(this.seed);
  }

  /** 0 for one that is too long. */
  ofBigInt(integer: bigint): number {
    this.word ??= new BigInt64Array(this.halves.buffer);
    let hash = this.seed;
    for (let rest = integer, words = 0; words < MOST_WORDS; rest >>= 64n, words++) {
      this.word[0] = rest;
      hash = this.foldBytes(hash);
      if (this.word[0] === rest) return hash;
    }
    return 0;
  }

  /** For uses in which a collision costs no more than a worse guess. Symbols go by description. */
  ofAny(id: unknown): number {
    if (isReference(id)) return this.ofObject(id);
    // Adding 0 turns -0 into 0.
    if (typeof id === 'number' && !Number.isNaN(id)) return this.ofNumber(id + 0);
    const text = String(id);
    let hash = typeof id === 'string' ? this.seed : ~this.seed;
    for (let at = 0; at < text.length; at++) hash = mix(hash, text.charCodeAt(at));
    return scramble(hash) | 1;
  }

  private ofObject(object: object): number {
    let hash = this.objectHashes.get(object);
    if (hash === undefined) {
      hash = this.random.bits() | 1;
      this.objectHashes.set(object, hash);
    }
    return hash;
  }

  private foldBytes(hash: number): number {
    return scramble(scramble(hash ^ this.halves[0]) ^ this.halves[1]) | 1;
  }
}
