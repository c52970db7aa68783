/**
 * A sample is the keys whose rank is under some limit. A key that the index has not hashed yet has
 * rank 0: it passes a first, cheap test, and is then hashed and tested again.
 */
export const rankOf = (hash: number): number => hash >>> 8;

export const ALL_RANKS = 2 ** 24;
