import type { Key } from './formats/format.js';
import { KeyTable, lengthened } from './key-table.js';

const RETIRED = 2 ** 32 - 1;

/**
 * Numbers keys 0, 1, 2… and gives one a new number once it has been deleted. Every policy then
 * misses on its next request, `optimal` included, with no need to know of deletions.
 */
export class KeyNumbers {
  size = 0;
  /** How many numbers have gone to keys that had one before. */
  reloads = 0;
  readonly #table = new KeyTable();
  /** Each key's present number, by its place in the table. Until a deletion the two are the same. */
  #current: Uint32Array | undefined;

  numberOf(key: Key): number {
    const known = this.#table.size;
    const place = this.#table.numberOf(key);
    if (this.#current === undefined) {
      this.size = this.#table.size;
      return place;
    }
    if (place === this.#current.length) this.#current = lengthened(this.#current, 2 * place);
    const isRetired = this.#current[place] === RETIRED;
    if (isRetired) this.reloads++;
    if (isRetired || place === known) this.#current[place] = this.size++;
    return this.#current[place];
  }

  retire(key: Key): void {
    const place = this.#table.numberOf(key, false);
    if (place < 0) return;
    this.#current ??= new Uint32Array(this.size).map((_, number) => number);
    this.#current[place] = RETIRED;
  }
}
