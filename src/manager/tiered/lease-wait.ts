import type { LeaseResult } from '../../stores/store.js';
import { setHostTimer } from '../../time/timer.js';

/** How long a node waits for another's load or writer, unless `loadTimeout` says otherwise. */
export const LONGEST_WAIT = 10_000;

/** The end of a lease is not announced, so those who wait ask again, less and less often. */
const POLL_DELAYS = [4, 6, 10, 15, 20, 30, 40, 60, 100];

type Held = Extract<LeaseResult, { status: 'held' }>;

/**
 * Decides when a load has waited long enough for other nodes. If they queued for the lease of a key
 * whose loads all fail, the last of ten would wait for ten loads. So each waits for one.
 */
export class Patience {
  polls = 0;
  private readonly endsAt: number;
  private holder: string | undefined = undefined;
  /** Until then, a lease that is gone was given up. Later, its holder may have died. */
  private lapsesAt = 0;

  constructor(limit: number) {
    this.endsAt = performance.now() + limit;
  }

  /** Takes the answer to a request that was sent at `askedAt`, and says whether to wait on. */
  lasts({ holder, expiresIn = 0 }: Held, askedAt: number): boolean {
    const now = performance.now();
    const hasEndedEmpty = holder !== this.holder && now < this.lapsesAt;
    this.holder = holder;
    this.lapsesAt = askedAt + expiresIn;
    return !hasEndedEmpty && now < this.endsAt;
  }

  /** A change to the key has ended the lease, which says nothing of how its loads go. */
  forgetHolder(): void {
    this.lapsesAt = 0;
  }
}

/** Lets loads sleep between polls. Those that sleep together wake together, and so stay a batch. */
export class Polls {
  private readonly rounds = new Map<number, Promise<void>>();

  next(patience: Patience): Promise<void> {
    const delay = POLL_DELAYS[Math.min(patience.polls++, POLL_DELAYS.length - 1)];
    const round =
      this.rounds.get(delay) ??
      new Promise<void>((resolve) => {
        setHostTimer(() => {
          this.rounds.delete(delay);
          resolve();
        }, delay);
      });
    this.rounds.set(delay, round);
    return round;
  }
}
