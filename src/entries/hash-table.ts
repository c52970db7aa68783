import { NONE } from './relocation.js';

/** A cell is two words: a hash, then its slot plus one, so that a zeroed cell is empty. */
const SLOT = 1;
/** Half full at most, past which probes grow long quickly. */
const WORDS_PER_ENTRY = 2 * 2;
/** One empty cell, shared by all tables until their first entry. */
const NO_CELLS = /* @__PURE__ */ new Int32Array(2);

/**
 * Finds slots by hash. Under churn it is several times faster than a `Map`, which has to rebuild
 * itself again and again to shed deleted entries.
 *
 * Open addressing with linear probing, so a lookup is usually one cache line. A deletion closes its
 * gap by shifting later cells back (Knuth, TAOCP 6.4, Algorithm R), which leaves no tombstones.
 */
export class HashTable {
  size = 0;
  private cells = NO_CELLS;
  /** Keeps a position even and inside `cells`. */
  private mask = 0;

  /** The first slot with this hash, or `NONE`. */
  find(hash: number): number {
    const { cells, mask } = this;
    for (let at = hash & mask; ; at = (at + 2) & mask) {
      const slot = cells[at | SLOT] - 1;
      if (cells[at] === hash || slot === NONE) return slot;
    }
  }

  findText(hash: number, text: string, ids: readonly unknown[]): number {
    const { cells, mask } = this;
    for (let at = hash & mask; ; at = (at + 2) & mask) {
      const slot = cells[at | SLOT] - 1;
      if (slot === NONE || (cells[at] === hash && ids[slot] === text)) return slot;
    }
  }

  /** The same as `findText`. V8 compiles each `===` for the kinds of key that it has seen. */
  findWide(hash: number, id: unknown, ids: readonly unknown[]): number {
    const { cells, mask } = this;
    for (let at = hash & mask; ; at = (at + 2) & mask) {
      const slot = cells[at | SLOT] - 1;
      if (slot === NONE || (cells[at] === hash && ids[slot] === id)) return slot;
    }
  }

  /** Up to `limit` pairs of slots that have the same hash. */
  twins(limit: number): [number, number][] {
    const { cells } = this;
    const pairs: [number, number][] = [];
    for (let at = 0; at < cells.length && pairs.length < limit; at += 2) {
      const slot = cells[at | SLOT] - 1;
      const first = slot === NONE ? NONE : this.find(cells[at]);
      if (first !== slot) pairs.push([slot, first]);
    }
    return pairs;
  }

  /** Returns how many slots had this hash already. */
  add(hash: number, slot: number): number {
    if (++this.size * WORDS_PER_ENTRY > this.cells.length) this.grow();
    const { cells, mask } = this;
    let at = hash & mask;
    let twins = 0;
    for (; cells[at | SLOT] !== 0; at = (at + 2) & mask) if (cells[at] === hash) twins++;
    cells[at] = hash;
    cells[at | SLOT] = slot + 1;
    return twins;
  }

  /** The slot must be present. */
  delete(hash: number, slot: number): void {
    const { cells, mask } = this;
    let gap = hash & mask;
    while (cells[gap | SLOT] !== slot + 1) gap = (gap + 2) & mask;
    for (let at = (gap + 2) & mask; cells[at | SLOT] !== 0; at = (at + 2) & mask) {
      const other = cells[at];
      if (((at - (other & mask)) & mask) >= ((at - gap) & mask)) {
        cells[gap] = other;
        cells[gap | SLOT] = cells[at | SLOT];
        gap = at;
      }
    }
    cells[gap | SLOT] = 0;
    this.size--;
  }

  /** Empties the table, keeping its room, and returns the slots that it held, in order. */
  drain(): Int32Array {
    const { cells } = this;
    const slots = new Int32Array(this.size);
    for (let at = SLOT; this.size > 0; at += 2) {
      if (cells[at] !== 0) slots[--this.size] = cells[at] - 1;
    }
    cells.fill(0);
    return slots.sort();
  }

  private grow(): void {
    const old = this.cells;
    this.cells = new Int32Array(Math.max(16, 2 * old.length));
    this.mask = this.cells.length - 2;
    this.size = 1;
    for (let at = 0; at < old.length; at += 2) {
      if (old[at | SLOT] !== 0) this.add(old[at], old[at | SLOT] - 1);
    }
  }
}
