import { randomInt } from 'node:crypto';
import { InputError } from './errors.js';
import type { Key } from './formats/format.js';
import { formatCount } from './text.js';

/** The most that 32-bit offsets reach. */
const MAXIMUM_CHARACTERS = 2 ** 32 - 1;
/** Keeps the slot mask within a signed 32-bit integer. */
const MAXIMUM_KEYS = 2 ** 30;

/**
 * Numbers keys 0, 1, 2… in order of first appearance, so that policies can index arrays by key.
 *
 * A `Map` would do it in three lines, but it throws past 2^24 entries, counts against the heap
 * limit, and keeps alive the whole chunk of the file that each key was sliced from. This is an
 * open-addressed table over copies of the keys' characters, all outside the heap.
 */
export class KeyTable {
  size = 0;
  /** A key's number plus one, or 0 where empty. Never more than half full. */
  #slots = new Uint32Array(1024);
  #hashes: Uint32Array = new Uint32Array(512);
  /** Key `n` is the characters from `#offsets[n]` up to `#offsets[n + 1]`. */
  #offsets: Uint32Array = new Uint32Array(513);
  #characters = new Uint16Array(4096);
  /** Logs hold strangers' keys, which must not be able to collide on purpose. */
  readonly #seed = randomInt(2 ** 32);

  numberOf(key: Key): number {
    const text = String(key);
    const hash = hashText(text, this.#seed);
    const mask = this.#slots.length - 1;
    let slot = hash & mask;
    for (; this.#slots[slot] !== 0; slot = (slot + 1) & mask) {
      const number = this.#slots[slot] - 1;
      if (this.#hashes[number] === hash && this.#isKey(number, text)) return number;
    }

    this.#append(text, hash);
    this.#slots[slot] = this.size;
    if (this.size === this.#hashes.length) this.#grow();
    return this.size - 1;
  }

  #isKey(number: number, text: string): boolean {
    const start = this.#offsets[number];
    if (this.#offsets[number + 1] - start !== text.length) return false;
    for (let index = 0; index < text.length; index++) {
      if (this.#characters[start + index] !== text.charCodeAt(index)) return false;
    }
    return true;
  }

  #append(text: string, hash: number): void {
    const start = this.#offsets[this.size];
    const end = start + text.length;
    if (end > MAXIMUM_CHARACTERS || this.size + 1 === MAXIMUM_KEYS) {
      throw new InputError(
        `the trace has more distinct keys than can be held (${formatCount(this.size)} so far); ` +
          'replay a part of it',
      );
    }
    if (end > this.#characters.length) {
      const characters = new Uint16Array(Math.min(2 * end, MAXIMUM_CHARACTERS));
      characters.set(this.#characters);
      this.#characters = characters;
    }
    for (let index = 0; index < text.length; index++) {
      this.#characters[start + index] = text.charCodeAt(index);
    }
    this.#hashes[this.size] = hash;
    this.#offsets[++this.size] = end;
  }

  #grow(): void {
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

/** Multiplying carries each character upward; the shift brings it back to the bits that pick a slot. */
function hashText(text: string, seed: number): number {
  let hash = seed;
  for (let index = 0; index < text.length; index++) {
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash >>> 0;
}

function lengthened(array: Uint32Array, length: number): Uint32Array {
  const longer = new Uint32Array(length);
  longer.set(array);
  return longer;
}
