import { frequency, USAGE_BITS, USAGE_MASK } from './usage.js';

export const UNKNOWN = -1;

/** Two keys remembered per key held: one is too few to spot a loop, and more measured no better. */
const CELLS_PER_ENTRY = 2;
/** A bucket lies in one cache line. */
const BUCKET_CELLS = 4;
const EMPTY = 0;

/**
 * Remembers, approximately and in fixed space, the usage of keys that have left the cache.
 *
 * TinyLFU's count-min sketch knows how often a key was used but not when. This one keeps a
 * fingerprint with both, as TinyTable does with counts (Einziger and Friedman, 2016). Counts age
 * as they are read, so nothing is ever swept. A full bucket forgets its rarest key, and among equals
 * any one: forgetting the oldest would forget every key of a long loop just before it returns.
 */
export class FrequencySketch {
  private readonly cells: Int32Array;
  private readonly bucketCount: number;
  private rotation = 0;

  constructor(entries: number) {
    this.bucketCount = Math.ceil((entries * CELLS_PER_ENTRY) / BUCKET_CELLS);
    this.cells = new Int32Array(this.bucketCount * BUCKET_CELLS);
  }

  /** Returns the key's usage and forgets it, or returns `UNKNOWN`. */
  take(hash: number): number {
    const { cells } = this;
    const start = this.bucketOf(hash);
    const fingerprint = fingerprintOf(hash);
    for (let at = start; at < start + BUCKET_CELLS; at++) {
      const cell = cells[at];
      if ((cell & ~USAGE_MASK) === fingerprint) {
        cells[at] = EMPTY;
        return cell & USAGE_MASK;
      }
    }
    return UNKNOWN;
  }

  put(hash: number, usage: number, tick: number): void {
    const { cells } = this;
    const start = this.bucketOf(hash);
    // Buckets are hit in no order, so a counter is as good as a random starting point.
    this.rotation = (this.rotation + 1) % BUCKET_CELLS;
    let chosen = start;
    let lowest = Number.MAX_SAFE_INTEGER;
    for (let step = 0; step < BUCKET_CELLS; step++) {
      const at = start + ((this.rotation + step) % BUCKET_CELLS);
      const worth = cells[at] === EMPTY ? -1 : frequency(cells[at], tick);
      if (worth < lowest) {
        lowest = worth;
        chosen = at;
      }
    }
    cells[chosen] = fingerprintOf(hash) | (usage & USAGE_MASK);
  }

  private bucketOf(hash: number): number {
    return spread(hash, this.bucketCount) * BUCKET_CELLS;
  }
}

/** Maps a hash's high bits onto 0 to `range` - 1. */
export function spread(hash: number, range: number): number {
  return ((hash >>> 0) * range * 2 ** -32) | 0;
}

/** The hash's low 16 bits above a set bit, which keeps a cell from looking empty. */
function fingerprintOf(hash: number): number {
  return ((hash << 1) | 1) << USAGE_BITS;
}
