import { setCallerTimer } from '../../loading/caller-timer.js';
import type { StoreId, StoreRecord } from '../../stores/store.js';
import type { Tiers } from './parts.js';
import type { Lookup } from './remote.js';

/** A copy that may have missed an invalidation stands in only for a store that is slow indeed. */
const LEAST_WAIT_IF_INCOHERENT = 100;

export interface Answer {
  readonly lookups: readonly Lookup[];
  /** These are memory's copies, since the store had not answered in time. */
  readonly isLate: boolean;
}

/**
 * Looks ids up for a caller with a soft timeout, which counts the wait for the store too. When it
 * is up, memory's copies stand for the store's answer, if there is one of each id.
 */
export function lookUpWithin<K, V>(
  { engine, local, remote }: Tiers<K, V>,
  ids: readonly StoreId[],
  softTimeout: number,
): Promise<Answer> {
  const wait = remote.mayUseMemory()
    ? softTimeout
    : Math.max(softTimeout, LEAST_WAIT_IF_INCOHERENT);
  return new Promise((resolve) => {
    const giveUp = (): void => {
      const copies = ids.map((id) => local.recall(id));
      if (copies.every(Boolean)) resolve({ lookups: copies as StoreRecord[], isLate: true });
    };
    const cancel = wait === Infinity ? undefined : setCallerTimer(engine.clock, giveUp, wait);
    void remote.lookUp(ids, 'liveAndStale').then((lookups) => {
      cancel?.();
      resolve({ lookups, isLate: false });
    });
  });
}
