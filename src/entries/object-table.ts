import type { Random } from '../support/random.js';
import { NONE } from './relocation.js';

/**
 * Finds the slots of keys that are objects, and knows a key again when it returns. One `WeakMap`
 * does both: an object's mark is its slot while it is in the cache, and stands for its hash while
 * it is not. So nothing is ever deleted, which is what slows a `Map` under churn.
 */
export class ObjectTable {
  private readonly marks = new WeakMap<object, number>();
  private readonly random: Random;

  constructor(random: Random) {
    this.random = random;
  }

  /** The slot, or else a negative number for `hashOfMark`. */
  markOf(object: object): number {
    return this.marks.get(object) ?? NONE;
  }

  /** The hash of an object that is not in the cache. A stranger is given one. */
  hashOfAbsent(object: object): number {
    const known = hashOfMark(this.markOf(object));
    if (known !== 0) return known;
    const hash = this.drawHash();
    this.delete(object, hash);
    return hash;
  }

  /** Returns the object's hash, which the caller may know already. */
  add(object: object, slot: number, known: number): number {
    const hash = known || hashOfMark(this.markOf(object)) || this.drawHash();
    this.marks.set(object, slot);
    return hash;
  }

  delete(object: object, hash: number): void {
    this.marks.set(object, NONE - (hash >>> 2));
  }

  /** Thirty bits, since browsers box a larger mark. */
  private drawHash(): number {
    return this.random.bits() & ~3 || 4;
  }
}

/** 0 for a stranger. */
export const hashOfMark = (mark: number): number => (NONE - mark) << 2;
