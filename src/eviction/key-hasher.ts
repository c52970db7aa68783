import { isInt32 } from '../entries/key-index.js';
import { isReference } from '../support/checks.js';
import { type Random, scramble } from '../support/random.js';

/**
 * Gives any key 32 bits by which to recognise it after it has left the cache. The seed is random,
 * so outsiders cannot choose keys that collide. A collision costs a worse guess, never a wrong value.
 */
export class KeyHasher {
  private readonly random: Random;
  private readonly seed: number;
  private objectHashes: WeakMap<object, number> | undefined = undefined;

  constructor(random: Random) {
    this.random = random;
    this.seed = random.bits();
  }

  hash(id: unknown): number {
    if (isInt32(id)) return scramble(id ^ this.seed);
    if (typeof id === 'string') return this.hashText(id);
    return this.hashOther(id);
  }

  private hashText(text: string): number {
    let hash = this.seed ^ text.length;
    for (let at = 0; at < text.length; at++) {
      hash = Math.imul(hash ^ text.charCodeAt(at), 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    return scramble(hash);
  }

  private hashOther(id: unknown): number {
    if (typeof id === 'number' && Number.isSafeInteger(id)) {
      return scramble(scramble(Math.floor(id / 2 ** 32) ^ this.seed) ^ id);
    }
    if (!isReference(id)) return ~this.hashText(String(id));
    this.objectHashes ??= new WeakMap();
    let hash = this.objectHashes.get(id);
    if (hash === undefined) {
      hash = this.random.bits();
      this.objectHashes.set(id, hash);
    }
    return hash;
  }
}
