// Generated keys and request streams. Every contender sees the same ones.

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

/** Spreads ranks over 30 bits without collisions, so that popular keys are not neighbours. */
const idOf = (rank) => Math.imul(rank + 1, 0x9e3779b1) & 0x3fffffff;

const PATH = 'https://shop.example/'.padEnd(90, 'catalogue/');
const QUERY = '?'.padEnd(100, 'lang=en&');

/** Joining gives a flat string, as a parser would. Concatenating would give a rope. */
export const KEYS = {
  integer: idOf,
  string: (rank) => ['user', idOf(rank)].join(':'),
  long: (rank) => [PATH, String(idOf(rank)).padStart(10, '0'), QUERY].join(''),
};
