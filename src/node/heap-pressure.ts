import type { AnyCache } from '../memoize/any-cache.js';
import { checkNumber, checkOptionNames, isReference, notACache } from '../support/checks.js';
import { mustBe } from '../support/wording.js';
import { type Duration, toMilliseconds } from '../time/duration.js';
import { setHostTimer } from '../time/timer.js';
import { afterCollections, heapUse } from './heap.js';
import { LoweredBound } from './lowered-bound.js';
import { PressureGauge } from './pressure-gauge.js';

/** When `shrinkUnderPressure` acts. The shares are of the heap's limit, from 0 to 1. */
export interface HeapPressureOptions {
  /** A full collection that leaves more than this in use halves the caches. Default: 0.7. */
  shrinkAbove?: number | undefined;
  /** While less than this is in use, the halvings are undone. Default: `shrinkAbove` less 0.2. */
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
  caches: AnyCache | readonly AnyCache[],
  options: HeapPressureOptions = {},
): () => void {
  const { shrinkAbove, restoreBelow, restoreInterval } = readOptions(options);
  const watched = [...new Set([caches].flat())].map((cache) => ({
    reference: new WeakRef(checkShrinkable(cache)),
    steps: new LoweredBound(),
  }));
  const gauge = new PressureGauge(shrinkAbove);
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
    cancelTimer = setHostTimer(() => {
      if (heapUse().used >= restoreBelow) return waitForCalm();
      gauge.raised();
      move('raise');
    }, restoreInterval);
  }

  const stopObserving = afterCollections((fullAt) => {
    if (!watched.some(({ reference }) => reference.deref())) stopObserving();
    const heap = heapUse();
    if (!gauge.demandsHalving(heap, fullAt)) return;
    move('lower');
    gauge.halved(heap, performance.now());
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

function checkShrinkable(cache: AnyCache): AnyCache {
  if (isReference(cache) && typeof cache.policy?.eviction?.maximum === 'number') return cache;
  throw notACache('Each cache', cache);
}
