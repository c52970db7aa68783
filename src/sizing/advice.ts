/** The hit rate to expect under another bound. */
export interface SizingEstimate {
  /** The multiple of the present bound: ¼, ½, 2 or 4. */
  readonly factor: number;
  /** That bound, in entries or weight. */
  readonly maximum: number;
  /** From 0 to 1. */
  readonly hitRate: number;
}

/** What other bounds would have done with the lookups made under the present one. */
export interface SizingAdvice {
  /** `false` while the cache has seen too little, in which case there are no `estimates`. */
  readonly isReady: boolean;
  /** Lookups since the cache was created or its bound last changed. */
  readonly requestCount: number;
  /** Their real hit rate, from 0 to 1; 1 before any. */
  readonly hitRate: number;
  /** From the smallest bound to the largest. */
  readonly estimates: readonly SizingEstimate[];
}
