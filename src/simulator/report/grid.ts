import type { PolicyName } from '../simulate.js';

/** One measure of success, for every policy at every size. */
export interface Grid {
  title: string;
  sizeLabel: string;
  /** Ascending. */
  sizes: number[];
  formatSize(size: number): string;
  /** For an axis, where there is less room. */
  formatTick(size: number): string;
  series: { policy: PolicyName; label: string; rates: number[] }[];
  /** The rate of a cache that never evicts. */
  ceiling: number;
}
