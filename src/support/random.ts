/**
 * Scrambles 32 bits so that each input bit affects every output bit. It is a bijection.
 * The constants are Chris Wellons's "lowbias32".
 */
export const scramble = (bits: number): number => {
  let mixed = Math.imul(bits ^ (bits >>> 16), 0x7feb352d);
  mixed = Math.imul(mixed ^ (mixed >>> 15), 0x846ca68b);
  return mixed ^ (mixed >>> 16);
};

/** Folds a character or two into a running hash. */
export const mix = (hash: number, part: number): number => {
  const mixed = Math.imul(hash ^ part, 0x2c1b3c6d);
  return mixed ^ (mixed >>> 15);
};

/** A small seeded generator: a counter, scrambled. Not for secrets. */
export class Random {
  private counter = 0;

  constructor(seed = Math.random() * 2 ** 32) {
    this.counter = scramble(seed | 0);
  }

  /** 32 random bits. */
  bits(): number {
    this.counter = (this.counter + 0x9e3779b9) | 0;
    return scramble(this.counter);
  }

  /** From 0 up to but not including 1. */
  fraction(): number {
    return (this.bits() >>> 0) / 2 ** 32;
  }
}

/** About 52 random bits, as letters and digits. Not for secrets. */
export function randomName(): string {
  return Math.random().toString(36).slice(2);
}
