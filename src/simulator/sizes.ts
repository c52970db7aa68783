import { MAXIMUM_ENTRIES } from '../index.js';
import type { TraceSummary } from './recording.js';

/** Three decades, which on real traces takes in the whole rise of the curve. */
const SIZE_COUNT = 10;

/** Round sizes (…100, 200, 500, 1,000…) up to the first that holds the whole trace. */
export function chooseSizes({ footprint, distinctKeys }: TraceSummary): number[] {
  const averageWeight = footprint / distinctKeys;
  const fitsInOneCache = distinctKeys <= MAXIMUM_ENTRIES;
  const sizes: number[] = [];
  for (const size of roundNumbers()) {
    if (size / averageWeight > MAXIMUM_ENTRIES || !Number.isSafeInteger(size)) {
      if (fitsInOneCache) sizes.push(footprint);
      break;
    }
    if (size >= averageWeight) sizes.push(size);
    if (size >= footprint) break;
  }
  return sizes.slice(-SIZE_COUNT);
}

function* roundNumbers(): Generator<number> {
  for (let decade = 1; ; decade *= 10) yield* [decade, 2 * decade, 5 * decade];
}
