// Generated request streams. Every contender sees the same ones.

/** A fixed linear congruential sequence from 0 to 1. */
export function createRandom(seed = 1) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/** Ranks from 0 to `count` - 1, drawn by inverting the continuous Zipf distribution. */
export function zipf(count, exponent, random) {
  const power = 1 - exponent;
  const span = (count + 1) ** power - 1;
  return () => Math.min(count - 1, Math.floor((1 + random() * span) ** (1 / power)) - 1);
}
