import type { Clock } from './clock.js';

/** A burst is this many writes within `BURST_SPAN` milliseconds. */
const BURST_WRITES = 64;
const BURST_SPAN = 1;

/**
 * The time of each write, for a cache that so far has had no use for it.
 *
 * Any caller may ask for an entry's age, so every write is stamped, yet reading the clock costs
 * more than the rest of an update. During a synchronous burst, therefore, 64 writes share one
 * reading. A shared reading is early, never late: it can overstate an age but cannot pass an old
 * value off as fresh. The first use of an age ends the sharing for good.
 */
export class WriteStamps {
  private readonly clock: Clock;
  private mayShare: boolean;
  private reading = Number.NaN;
  private sharesLeft = 0;
  private writesToNextCheck = BURST_WRITES;
  private awaitingYield = false;

  constructor(clock: Clock, mayShare: boolean) {
    this.clock = clock;
    this.mayShare = mayShare;
  }

  nextStamp(): number {
    if (this.sharesLeft === 0) return this.read();
    this.sharesLeft--;
    return this.reading;
  }

  stopSharing(): void {
    this.mayShare = false;
    this.sharesLeft = 0;
  }

  private read(): number {
    const now = this.clock.now();
    if (this.mayShare && --this.writesToNextCheck === 0) {
      const span = now - this.reading;
      this.reading = now;
      // A clock that has not moved at all is a fake one, and may jump at any moment.
      if (span > 0 && span < BURST_SPAN) this.share();
      else this.writesToNextCheck = BURST_WRITES;
    }
    return now;
  }

  private share(): void {
    this.sharesLeft = BURST_WRITES - 1;
    this.writesToNextCheck = 1;
    if (this.awaitingYield) return;
    this.awaitingYield = true;
    void Promise.resolve().then(() => {
      this.awaitingYield = false;
      this.sharesLeft = 0;
      this.writesToNextCheck = BURST_WRITES;
    });
  }
}
