import type { Clock } from '../time/clock.js';

/** Past this many failing keys the oldest pause ends early, and its key may be loaded again. */
const MOST_PAUSES = 10_000;

export interface Pause {
  readonly error: unknown;
  readonly endsAt: number;
  readonly tags: readonly string[];
}

/** The keys whose loads have failed within `retryAfter`. */
export class Pauses {
  /** In the order of their ends. */
  private readonly byId = new Map<unknown, Pause>();
  private readonly clock: Clock;
  private readonly duration: number;

  constructor(clock: Clock, duration: number) {
    this.clock = clock;
    this.duration = duration;
  }

  find(id: unknown): Pause | undefined {
    const pause = this.byId.get(id);
    if (pause && this.clock.now() < pause.endsAt) return pause;
    this.end(id);
    return undefined;
  }

  start(id: unknown, error: unknown, tags: readonly string[]): void {
    const { byId } = this;
    const now = this.clock.now();
    for (const [oldest, { endsAt }] of byId) {
      if (now < endsAt && byId.size < MOST_PAUSES) break;
      this.end(oldest);
    }
    byId.set(id, { error, endsAt: now + this.duration, tags });
  }

  end(id: unknown): void {
    this.byId.delete(id);
  }

  /** Ends them all, or those of the keys that have a tag. */
  endAll(tag?: string): void {
    for (const [id, { tags }] of this.byId)
      if (tag === undefined || tags.includes(tag)) this.end(id);
  }
}
