import { IntegerIndex } from './integer-index.js';
import { NONE } from './relocation.js';

/**
 * Finds a key's slot, comparing keys as a `Map` does. Integers have a table of their own.
 * Everything else goes to a `Map`, which alone can use the hash that V8 caches in each string.
 */
export class KeyIndex {
  private readonly integers: IntegerIndex;
  private readonly others: Pick<Map<unknown, number>, 'get' | 'delete'> & {
    set(id: unknown, slot: number): unknown;
  };

  constructor(seed: number, weak: boolean) {
    this.integers = new IntegerIndex(seed);
    this.others = weak ? new WeakMap<object, number>() : new Map<unknown, number>();
  }

  find(id: unknown): number {
    return isInt32(id) ? this.integers.find(id | 0) : (this.others.get(id) ?? NONE);
  }

  add(id: unknown, slot: number): void {
    if (isInt32(id)) this.integers.add(id | 0, slot);
    else this.others.set(id, slot);
  }

  delete(id: unknown): void {
    if (isInt32(id)) this.integers.delete(id | 0);
    else this.others.delete(id);
  }
}

export function isInt32(id: unknown): id is number {
  return typeof id === 'number' && (id | 0) === id;
}
