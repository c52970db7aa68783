import { randomInt } from 'node:crypto';
import { mix } from '../support/random.js';
import { InputError } from './errors.js';
import type { Key } from './formats/format.js';
import { formatCount } from './text.js';

/** The most that 32-bit offsets reach. */
const MAXIMUM_UNITS = 2 ** 32 - 1;
/** Keeps the slot mask within a signed 32-bit integer. */
const MAXIMUM_KEYS = 2 ** 30;

const NUMBER = new Float64Array(1);
const NUMBER_UNITS = new Uint16Array(NUMBER.buffer);

/**
 * Numbers keys 0, 1, 2… in order of first appearance, so that policies can index arrays by key.
 *
 * A `Map` would do it in three lines, but it throws past 2^24 entries, counts against the heap
 * limit, and keeps alive the whole chunk of the file that each key was sliced from. This is an
 * open-addressed table over copies of the keys, all outside the heap.
 */
export class KeyTable {
  size = 0;
  /** A key's number plus one, or 0 where empty. Never more than half full. */
  #slots = new Uint32Array(1024);
  #hashes: Uint32Array = new Uint32Array(512);
  /** Key `n` is the 16-bit units from `#offsets[n]` up to `#offsets[n + 1]`. */
  #offsets: Uint32Array = new Uint32Array(513);
  #units = new Uint16Array(4096);
  /** Logs hold strangers' keys, which must not be able to collide on purpose. */
  readonly #seed = randomInt(2 ** 30);

  /** With `adds` off, a key that has not been seen is -1, and stays unseen. */
  numberOf(key: Key, adds = true): number {
    // Written where the next new key would go, and kept only if it turns out to be one.
    const start = this.#offsets[this.size];
    const end = this.#write(key, start);
    const hash = this.#hash(start, end);
    const mask = this.#slots.length - 1;
    let slot = hash & mask;
    for (; this.#slots[slot] !== 0; slot = (slot + 1) & mask) {
      const number = this.#slots[slot] - 1;
      if (this.#hashes[number] === hash && this.#matches(number, start, end)) return number;
    }
    if (!adds) return -1;

    this.#hashes[this.size] = hash;
    this.#offsets[++this.size] = end;
    this.#slots[slot] = this.size;
    if (this.size === this.#hashes.length) this.#grow();
    return this.size - 1;
  }

  /** Writes a mark for the key's type, then its characters or its bits. Returns where they end. */
  #write(key: Key, start: number): number {
    const isText = typeof key === 'string';
    const end = start + 1 + (isText ? key.length : NUMBER_UNITS.length);
    if (end > this.#units.length) this.#makeRoom(end);
    const units = this.#units;
    units[start] = isText ? 1 : 0;
    if (isText) {
      for (let at = start + 1; at < end; at++) units[at] = key.charCodeAt(at - start - 1);
    } else {
      NUMBER[0] = key === 0 ? 0 : key; // -0 has other bits, but is the same key.
      for (let at = start + 1; at < end; at++) units[at] = NUMBER_UNITS[at - start - 1];
    }
    return end;
  }

  #hash(start: number, end: number): number {
    let hash = this.#seed;
    for (let at = start; at < end; at++) hash = mix(hash, this.#units[at]);
    return hash >>> 0;
  }

  #matches(number: number, start: number, end: number): boolean {
    const known = this.#offsets[number];
    if (this.#offsets[number + 1] - known !== end - start) return false;
    for (let index = 0; index < end - start; index++) {
      if (this.#units[known + index] !== this.#units[start + index]) return false;
    }
    return true;
  }

  #makeRoom(length: number): void {
    if (length > MAXIMUM_UNITS) throw this.#full();
    const units = new Uint16Array(Math.min(2 * length, MAXIMUM_UNITS));
    units.set(this.#units);
    this.#units = units;
  }

  #full(): InputError {
    return new InputError(
      `the trace has more distinct keys than can be held (${formatCount(this.size)} so far); ` +
        'replay a part of it',
    );
  }

  #grow(): void {
    if (this.size === MAXIMUM_KEYS) throw this.#full();
    const capacity = 2 * this.size;
    this.#hashes = lengthened(this.#hashes, capacity);
    this.#offsets = lengthened(this.#offsets, capacity + 1);
    this.#slots = new Uint32Array(2 * capacity);
    const mask = this.#slots.length - 1;
    for (let number = 0; number < this.size; number++) {
      let slot = this.#hashes[number] & mask;
      while (this.#slots[slot] !== 0) slot = (slot + 1) & mask;
      this.#slots[slot] = number + 1;
    }
  }
}

export function lengthened(array: Uint32Array, length: number): Uint32Array {
  const longer = new Uint32Array(length);
  longer.set(array);
  return longer;
}
