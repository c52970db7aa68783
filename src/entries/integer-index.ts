import { scramble } from '../support/random.js';
import { NONE } from './relocation.js';

const KEY = 0;
/** Holds the slot plus one, so that a zeroed cell is empty. */
const SLOT = 1;
const FEWEST_CELLS = 4;

/**
 * Finds the slot of a 32-bit integer key, several times faster than a `Map` under churn.
 *
 * Open addressing with linear probing, at most half full, so a lookup is usually one cache line.
 * A deletion closes its gap by shifting later cells back (Knuth, TAOCP 6.4, Algorithm R), which
 * leaves no tombstones to rebuild around. The seed keeps outsiders from choosing keys that collide.
 */
export class IntegerIndex {
  private cells = new Int32Array(2 * FEWEST_CELLS);
  /** Keeps a position even and inside `cells`. */
  private mask = 2 * FEWEST_CELLS - 2;
  private size = 0;
  private readonly seed: number;

  constructor(seed: number) {
    this.seed = seed;
  }

  find(key: number): number {
    const { cells, mask } = this;
    for (let at = this.home(key); ; at = (at + 2) & mask) {
      const slot = cells[at + SLOT] - 1;
      if (cells[at + KEY] === key || slot === NONE) return slot;
    }
  }

  /** The key must be absent. */
  add(key: number, slot: number): void {
    if (++this.size * 4 > this.cells.length) this.grow();
    this.place(key, slot);
  }

  /** The key must be present. */
  delete(key: number): void {
    const { cells, mask } = this;
    let gap = this.home(key);
    while (cells[gap + KEY] !== key) gap = (gap + 2) & mask;
    for (let at = (gap + 2) & mask; cells[at + SLOT] !== 0; at = (at + 2) & mask) {
      const displacement = (at - this.home(cells[at + KEY])) & mask;
      if (displacement >= ((at - gap) & mask)) {
        cells[gap + KEY] = cells[at + KEY];
        cells[gap + SLOT] = cells[at + SLOT];
        gap = at;
      }
    }
    cells[gap + SLOT] = 0;
    this.size--;
  }

  private home(key: number): number {
    return scramble(key ^ this.seed) & this.mask;
  }

  private place(key: number, slot: number): void {
    const { cells, mask } = this;
    let at = this.home(key);
    while (cells[at + SLOT] !== 0) at = (at + 2) & mask;
    cells[at + KEY] = key;
    cells[at + SLOT] = slot + 1;
  }

  private grow(): void {
    const old = this.cells;
    this.cells = new Int32Array(2 * old.length);
    this.mask = this.cells.length - 2;
    for (let at = 0; at < old.length; at += 2) {
      if (old[at + SLOT] !== 0) this.place(old[at + KEY], old[at + SLOT] - 1);
    }
  }
}
