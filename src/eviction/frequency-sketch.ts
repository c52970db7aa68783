import { USAGE_BITS, USAGE_MASK } from './usage.js';

export const UNKNOWN = -1;

/** Two keys remembered per key held: one is too few to spot a loop, and more measured no better. */
const CELLS_PER_ENTRY = 2;
const EMPTY = 0;

/**
 * Remembers, approximately and in fixed space, the usage of keys that have left the cache.
 *
 * TinyLFU's count-min sketch knows how often a key was used but not when. This one keeps a
 * fingerprint with both, as TinyTable does with counts (Einziger and Friedman, 2016). Counts age
 * as they are read, so nothing is ever swept. A key may be in either of two neighbouring cells, and
 * if both are taken it displaces one by chance: displacing the older would forget every key of a
 * long loop just before it returns.
 */
export class FrequencySketch {
  private readonly cells: Int32Array;
  private coin = 0;

  constructor(entries: number) {
    this.cells = new Int32Array(entries * CELLS_PER_ENTRY);
  }

  /** Returns the key's usage and forgets it, or returns `UNKNOWN`. */
  take(hash: number): number {
    const { cells } = this;
    const fingerprint = fingerprintOf(hash);
    const first = spread(hash, cells.length);
    const at = first ^ +((cells[first] & ~USAGE_MASK) !== fingerprint);
    const cell = cells[at];
    if ((cell & ~USAGE_MASK) !== fingerprint) return UNKNOWN;
    cells[at] = EMPTY;
    return cell & USAGE_MASK;
  }

  put(hash: number, usage: number): void {
    const { cells } = this;
    // Pairs are visited in no order, so taking turns is as good as tossing a coin.
    this.coin ^= 1;
    const first = spread(hash, cells.length) ^ this.coin;
    cells[first ^ +(cells[first] !== EMPTY)] = fingerprintOf(hash) | (usage & USAGE_MASK);
  }
}

/** Maps a hash's high bits onto 0 to `range` - 1. */
export const spread = (hash: number, range: number): number =>
  ((hash >>> 0) * range * 2 ** -32) | 0;

/** The hash's low 16 bits above a set bit, which keeps a cell from looking empty. */
const fingerprintOf = (hash: number): number => ((hash << 1) | 1) << USAGE_BITS;
