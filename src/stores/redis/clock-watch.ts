// Deadlines are stored in wall-clock time, so a host whose clock is wrong misreads all of them.
import { StoreUnavailableError } from '../errors.js';
import type { StoreOwner } from '../store.js';
import type { Partition } from './partition.js';
import { SKEW_TOLERANCE } from './scripts/lua.js';

const ADVICE = 'Synchronise the clocks of the nodes and of Redis.';

/** Reports, once each time, that the host's clock and a server's have parted. */
export class ClockWatch {
  readonly #owner: StoreOwner;
  readonly #skewed = new Set<Partition>();

  constructor(owner: StoreOwner) {
    this.#owner = owner;
  }

  note(partition: Partition, skew: number): void {
    // Two thresholds, so that a skew near one is not reported again and again.
    if (Math.abs(skew) < SKEW_TOLERANCE / 2) this.#skewed.delete(partition);
    if (Math.abs(skew) <= SKEW_TOLERANCE) return;
    // A cache on a manual clock does not go by the host's.
    if (Math.abs(this.#owner.now() - Date.now()) > SKEW_TOLERANCE) return;
    const isNews = this.#skewed.size === 0;
    this.#skewed.add(partition);
    if (!isNews) return;
    const gap = `${(Math.abs(skew) / 1_000).toFixed(1)} s ${skew > 0 ? 'ahead of' : 'behind'}`;
    const message = `This host's clock is ${gap} Redis's, so nodes may disagree on what has expired.`;
    this.#owner.onError(new StoreUnavailableError(`${message} ${ADVICE}`));
  }
}

export function misjudged(): StoreUnavailableError {
  return new StoreUnavailableError(
    "Another node's entry was not replaced, since it seems expired only because this host's " +
      `clock is ahead of Redis's. ${ADVICE}`,
  );
}
