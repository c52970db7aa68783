import { StoreUnavailableError } from '../../stores/errors.js';
import { encodeId } from '../../stores/ids.js';
import type { Lease, LeaseResult, StoreConnection, StoreId } from '../../stores/store.js';
import { allSettled } from '../../support/all-settled.js';
import { LONGEST_WAIT } from './lease-wait.js';

const LONGEST_BACK_OFF = 50;
const LOCK = '\0lock ';

/** Waits for a random while that grows with `attempt`, so that rival nodes fall out of step. */
export function backOff(attempt: number): Promise<void> {
  const delay = Math.random() * Math.min(2 ** attempt, LONGEST_BACK_OFF);
  // A caller is waiting, so unlike the cache's other timers this one keeps the process alive.
  return new Promise((resolve) => setTimeout(resolve, delay));
}

/**
 * Keeps other nodes from changing these ids until the returned function is called. A writer cannot
 * be undone, so a cache that has one cannot try a change and see whether it conflicts.
 *
 * A lock is a lease on an id of its own, so that it does not wait for a load of the key.
 */
export async function lockAcrossNodes(
  connection: StoreConnection,
  ids: readonly StoreId[],
): Promise<() => void> {
  const names = ids.map((id) => LOCK + encodeId(id)).sort();
  const held: Lease[] = [];
  const unlock = (): void => {
    for (const lease of held) void lease.release();
  };
  let blocker: string | undefined;
  let giveUpAt = 0;
  for (let attempt = 0; held.length < names.length; attempt++) {
    if (attempt > 0) await backOff(attempt);
    const requests = names.slice(held.length).map((name) => connection.lease(name, null, []));
    const outcomes = await allSettled(requests);
    // Only those before the first refusal are kept. Taken in one order, locks cannot deadlock.
    let isUnbroken = true;
    for (const lease of outcomes.map(leaseOf)) {
      isUnbroken &&= lease !== undefined;
      if (lease && isUnbroken) held.push(lease);
      else void lease?.release();
    }
    // The wait starts afresh when the queue moves, so that only a stuck writer runs it out.
    const blockedBy = `${held.length} ${outcomes.map(holderOf).find(Boolean)}`;
    if (blockedBy !== blocker) giveUpAt = performance.now() + LONGEST_WAIT;
    blocker = blockedBy;
    const failure = outcomes.find((outcome) => outcome.status === 'rejected');
    if (failure || performance.now() >= giveUpAt) {
      unlock();
      throw failure?.reason ?? stuck(names[held.length]);
    }
  }
  return unlock;
}

function leaseOf(outcome: PromiseSettledResult<LeaseResult>): Lease | undefined {
  const isGranted = outcome.status === 'fulfilled' && outcome.value.status === 'granted';
  return isGranted ? (outcome.value as { lease: Lease }).lease : undefined;
}

function holderOf(outcome: PromiseSettledResult<LeaseResult>): string | undefined {
  if (outcome.status === 'rejected' || outcome.value.status !== 'held') return undefined;
  return outcome.value.holder;
}

function stuck(name: string): StoreUnavailableError {
  return new StoreUnavailableError(
    `Another node has kept ${name.slice(LOCK.length)} locked for ${LONGEST_WAIT / 1000} s while ` +
      'its writer or processor runs. Nothing was changed here, and the writer was not called.',
  );
}
