import { checkNumber, checkOptionNames, isReference } from '../support/checks.js';
import { mustBe } from '../support/wording.js';
import { type Duration, toMilliseconds } from '../time/duration.js';
import { setHostTimer } from '../time/timer.js';
import { afterFullCollections, heapUse } from './heap.js';
import { LoweredBound, type MovableBound } from './lowered-bound.js';

/** A cache from `createCache`, or a named one from a manager. */
export interface Shrinkable {
  readonly policy: { readonly eviction: MovableBound };
}

/** When `shrinkUnderPressure` acts. The shares are of the heap's limit, from 0 to 1. */
export interface HeapPressureOptions {
  /** A full collection that leaves more than this in use halves the caches. Default: 0.7. */
  shrinkAbove?: number | undefined;
  /** While less than this is in use, the halvings are undone. Default: 0.2 under `shrinkAbove`. */
  restoreBelow?: number | undefined;
  /** The wait before each halving is undone. Default: `'5s'`. */
  restoreInterval?: Duration | undefined;
}

const DEFAULT_SHRINK_ABOVE = 0.7;
const DEFAULT_GAP = 0.2;

/**
 * Lowers the caches' bounds while the heap is nearly full, and restores them afterwards: the job of
 * Java's soft values. It acts between turns of the event loop, and keeps neither the process nor the
 * caches alive. Returns the function that stops it and restores the bounds.
 *
 * @example
 * shrinkUnderPressure([pages, users]);
 */
export function shrinkUnderPressure(
  caches: Shrinkable | readonly Shrinkable[],
  options: HeapPressureOptions = {},
): () => void {
  const { shrinkAbove, restoreBelow, restoreInterval } = readOptions(options);
  const watched = [...new Set([caches].flat())].map((cache) => ({
    reference: new WeakRef(checkShrinkable(cache)),
    steps: new LoweredBound(),
  }));
  let loweredAt = -Infinity;
  let cancelTimer = (): void => {};

  function move(how: 'lower' | 'raise' | 'restore'): void {
    cancelTimer();
    let isLowered = false;
    for (const { reference, steps } of watched) {
      const cache = reference.deref();
      if (cache === undefined) continue;
      steps[how](cache.policy.eviction);
      isLowered ||= steps.isLowered;
    }
    if (isLowered) waitForCalm();
  }

  function waitForCalm(): void {
    const check = (): void => (heapUse() < restoreBelow ? move('raise') : waitForCalm());
    cancelTimer = setHostTimer(check, restoreInterval);
  }

  const stopObserving = afterFullCollections((startedAt) => {
    if (!watched.some(({ reference }) => reference.deref())) stopObserving();
    // A collection from before the last halving has yet to free what that let go.
    if (startedAt < loweredAt || heapUse() <= shrinkAbove) return;
    move('lower');
    loweredAt = performance.now();
  });
  return () => {
    stopObserving();
    move('restore');
  };
}

function readOptions(options: HeapPressureOptions) {
  const names = ['shrinkAbove', 'restoreBelow', 'restoreInterval'];
  checkOptionNames(options, 'shrinkUnderPressure', names);
  const { shrinkAbove = DEFAULT_SHRINK_ABOVE, restoreInterval = '5s' } = options;
  checkNumber(shrinkAbove, 'shrinkAbove', 'a share between 0 and 1', (it) => it > 0 && it < 1);
  const { restoreBelow = Math.max(shrinkAbove - DEFAULT_GAP, shrinkAbove / 2) } = options;
  checkNumber(
    restoreBelow,
    'restoreBelow',
    `a share between 0 and shrinkAbove (${shrinkAbove})`,
    (it) => it > 0 && it < shrinkAbove,
  );
  const interval = toMilliseconds(restoreInterval, 'restoreInterval');
  if (interval === 0) throw new RangeError(mustBe('restoreInterval', 'above 0', restoreInterval));
  return { shrinkAbove, restoreBelow, restoreInterval: interval };
}

function checkShrinkable(cache: Shrinkable): Shrinkable {
  if (isReference(cache) && typeof cache.policy?.eviction?.maximum === 'number') return cache;
  throw new TypeError(mustBe('Each cache', 'a cache from createCache or from a manager', cache));
}
