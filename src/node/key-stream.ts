import { createCipheriv, randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers';
import { KeyHasher } from '../entries/key-hasher.js';
import { Random } from '../support/random.js';

/** A key waits to be written as two 32-bit hashes. */
const WORDS_PER_KEY = 2;
/** Formatting this many holds up the event loop for about a millisecond. */
const KEYS_PER_CHUNK = 4_096;
const WORDS_PER_BLOCK = 4;
const DIGITS_PER_BLOCK = 32;
const DIGITS_PER_KEY = 16;

/**
 * Keys in, and out a line of 16 hexadecimal digits for each. Taking a key only hashes it. The rest
 * happens as the stream is read: each hash is encrypted under a key that is never kept, so that
 * nothing in the lines tells what the keys were.
 */
export class KeyStream extends Readable {
  /** A backlog is sent a chunk at a time, so even a fast reader leaves this much. */
  static readonly SMALLEST_BACKLOG = 2 * KEYS_PER_CHUNK;

  readonly #hashers = [0, 1].map(() => new KeyHasher(new Random(randomBytes(4).readInt32LE())));
  readonly #cipher = createCipheriv('aes-128-ecb', randomBytes(16), null);
  readonly #full: Int32Array[] = [];
  #chunk = new Int32Array(KEYS_PER_CHUNK * WORDS_PER_KEY);
  #words = 0;
  #isWanted = false;
  #isFinished = false;

  /** Keys that have been added and not yet read. */
  get backlog(): number {
    return this.#full.length * KEYS_PER_CHUNK + this.#words / WORDS_PER_KEY;
  }

  add(id: unknown): void {
    for (const hasher of this.#hashers) this.#chunk[this.#words++] = hasher.ofAny(id);
    if (this.#words === this.#chunk.length) this.#seal();
  }

  /** Ends the stream after the keys that it has. */
  finish(): void {
    this.#isFinished = true;
    this.#seal();
  }

  override _read(): void {
    this.#isWanted = true;
    this.#sendSoon();
  }

  #seal(): void {
    if (this.#words > 0) this.#full.push(this.#chunk.slice(0, this.#words));
    this.#words = 0;
    this.#sendSoon();
  }

  /** A chunk a turn, and never in the cache's own call. */
  #sendSoon(): void {
    if (!this.#isWanted || (this.#full.length === 0 && !this.#isFinished)) return;
    this.#isWanted = false;
    setImmediate(() => {
      const chunk = this.#full.shift();
      this.push(chunk ? this.#format(chunk) : null);
    });
  }

  #format(chunk: Int32Array): string {
    const keys = chunk.length / WORDS_PER_KEY;
    const blocks = new Int32Array(keys * WORDS_PER_BLOCK);
    for (let key = 0; key < keys; key++) {
      blocks[key * WORDS_PER_BLOCK] = chunk[key * WORDS_PER_KEY];
      blocks[key * WORDS_PER_BLOCK + 1] = chunk[key * WORDS_PER_KEY + 1];
    }
    const digits = this.#cipher.update(blocks).toString('hex');
    let lines = '';
    for (let at = 0; at < digits.length; at += DIGITS_PER_BLOCK) {
      lines += `${digits.slice(at, at + DIGITS_PER_KEY)}\n`;
    }
    return lines;
  }
}
