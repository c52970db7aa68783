import { spread } from './frequency-sketch.js';

/** Each region is judged by what it would have hit, had it been larger by this share of the cache. */
const MARGIN = 0.05;

/**
 * The keys that one region of the cache dropped most recently, as in ARC (Megiddo and Modha, 2003).
 * A new hash overwrites whichever shares its cell, which approximates a queue with no bookkeeping.
 */
export class Ghosts {
  private readonly hashes: Int32Array;

  constructor(entries: number) {
    this.hashes = new Int32Array(Math.max(2, Math.ceil(entries * MARGIN)));
  }

  put(hash: number): void {
    this.hashes[spread(hash, this.hashes.length)] = hash;
  }

  /** Whether the key was here. It is not afterwards. */
  take(hash: number): boolean {
    const at = spread(hash, this.hashes.length);
    if (this.hashes[at] !== hash) return false;
    this.hashes[at] = 0;
    return true;
  }
}
