import { isReference } from '../support/checks.js';
import { mix, type Random, scramble } from '../support/random.js';

/**
 * Gives a key that lives in a `Map` 32 bits by which to recognise it after it has left the cache.
 * A collision costs a worse guess at what to keep, never a wrong value.
 */
export class KeyHasher {
  private readonly random: Random;
  private readonly seed: number;
  private readonly objectHashes = new WeakMap<object, number>();

  constructor(random: Random) {
    this.random = random;
    this.seed = random.bits();
  }

  hash(id: unknown): number {
    if (typeof id === 'string') return this.hashText(id);
    if (isReference(id)) return this.hashObject(id);
    if (typeof id !== 'number' || !Number.isSafeInteger(id)) return ~this.hashText(String(id));
    return scramble(scramble(Math.floor(id / 2 ** 32) ^ this.seed) ^ id);
  }

  private hashText(text: string): number {
    let hash = this.seed;
    for (let at = 0; at < text.length; at++) hash = mix(hash, text.charCodeAt(at));
    return scramble(hash);
  }

  private hashObject(id: object): number {
    let hash = this.objectHashes.get(id);
    if (hash === undefined) {
      hash = this.random.bits();
      this.objectHashes.set(id, hash);
    }
    return hash;
  }
}
