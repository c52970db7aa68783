import { HALF_LIFE, idleTime, rawCount, USAGE_BITS, USAGE_MASK } from './usage.js';

export const UNKNOWN = -1;
/** The one bit above a key's usage that the sketch keeps with it. */
export const FLAG = 1 << USAGE_BITS;

/** Two keys remembered per key held: one is too few to spot a loop, and more gain little. */
const CELLS_PER_ENTRY = 2;
const EMPTY = 0;
const RECORD = FLAG | USAGE_MASK;

/**
 * Remembers, approximately and in fixed space, the usage of keys that have left the cache.
 *
 * TinyLFU's count-min sketch knows how often a key was used but not when. This one keeps a
 * fingerprint with both, as TinyTable does with counts (Einziger and Friedman, 2016). Counts age
 * as they are read, so nothing is ever swept. A key may be in either of two neighbouring cells. If
 * both are taken it displaces the less used, and between equals one by chance: displacing the older
 * would forget every key of a long loop just before it returns.
 */
export class FrequencySketch {
  private readonly entries: number;
  private readonly cells: Int32Array;
  private coin = 0;

  constructor(entries: number) {
    this.entries = entries;
    this.cells = new Int32Array(entries * CELLS_PER_ENTRY);
  }

  isTooSmallFor(entries: number): boolean {
    return entries > 2 * this.entries;
  }

  isTooLargeFor(entries: number): boolean {
    return entries < this.entries / 4;
  }

  /** The key's usage and its `FLAG`, or `UNKNOWN`. */
  get(hash: number): number {
    const cell = this.cells[this.cellOf(hash)];
    return matches(cell, hash) ? cell & RECORD : UNKNOWN;
  }

  /** As `get`, and forgets the key. */
  take(hash: number): number {
    const at = this.cellOf(hash);
    const cell = this.cells[at];
    if (!matches(cell, hash)) return UNKNOWN;
    this.cells[at] = EMPTY;
    return cell & RECORD;
  }

  put(hash: number, record: number, tick: number): void {
    const { cells } = this;
    // Pairs are visited in no order, so taking turns is as good as tossing a coin.
    this.coin ^= 1;
    const first = spread(hash, cells.length) ^ this.coin;
    const at = first ^ ((worth(cells[first ^ 1], tick) - worth(cells[first], tick)) >>> 31);
    cells[at] = fingerprintOf(hash) | record;
  }

  /** The one of its two cells that holds the key, if either does. */
  private cellOf(hash: number): number {
    const first = spread(hash, this.cells.length);
    return first ^ isNonZero((this.cells[first] & ~RECORD) ^ fingerprintOf(hash));
  }
}

/** Maps a hash's high bits onto 0 to `range` - 1. */
const spread = (hash: number, range: number): number => ((hash >>> 0) * range * 2 ** -32) | 0;

/** Fifteen low bits of the hash. The very lowest says only what kind of key it is. */
const fingerprintOf = (hash: number): number => (hash >> 1) << (USAGE_BITS + 1);

const matches = (cell: number, hash: number): boolean => (cell & ~RECORD) === fingerprintOf(hash);

const isNonZero = (bits: number): number => (bits | (~bits + 1)) >>> 31;

/** Nothing for an empty cell or a key long gone. Written without branches, which would be guesses. */
const worth = (cell: number, tick: number): number =>
  (rawCount(cell) + isNonZero(cell)) & ((idleTime(cell, tick) - HALF_LIFE) >> 31);
