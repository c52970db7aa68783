import type { Deadlines, StoreId, StoreTouch } from '../../stores/store.js';
import { setHostTimer } from '../../time/timer.js';
import { Batcher } from './batcher.js';
import type { StoreTime } from './store-time.js';

/** A later deadline waits this many milliseconds at most, and this share of the old one's rest. */
const LONGEST_DELAY = 1_000;
const SHARE_OF_REMAINDER = 1 / 4;
/** With fewer milliseconds left, a record might expire before a delayed touch reached it. */
const TOO_CLOSE = 250;

/**
 * Carries to the store the deadlines that reads have moved. A hot key would cost a write for each
 * read, so a deadline that only recedes is sent a little later, once for all the reads meanwhile.
 */
export class Touches {
  /** Each stays here until the store has answered. */
  private readonly pending = new Map<StoreId, StoreTouch>();
  private urgent: StoreTouch[] = [];
  private dueAt = Infinity;
  private cancelTimer: (() => void) | undefined = undefined;
  private readonly time: StoreTime;
  private readonly batcher: Batcher<StoreTouch, never>;

  /** `send` must not reject. */
  constructor(time: StoreTime, send: (touches: readonly StoreTouch[]) => Promise<void>) {
    this.time = time;
    this.batcher = new Batcher(async (touches) => {
      await send([...new Set(touches)]);
      for (const each of touches) {
        if (this.pending.get(each.id) === each) this.pending.delete(each.id);
      }
      return [];
    });
  }

  /** Follow with `sendUrgent`. */
  move(id: StoreId, version: string, from: Deadlines, to: Deadlines): void {
    if (to.expiresAt === from.expiresAt && to.writeExpiresAt === from.writeExpiresAt) return;
    const now = this.time.now();
    const remainder = from.expiresAt - now;
    const touch = { id, version, onlyLater: to.expiresAt >= from.expiresAt, ...to };
    this.pending.set(id, touch);
    if (!touch.onlyLater || remainder < TOO_CLOSE || this.time.mayJump) this.urgent.push(touch);
    else this.sendWithin(Math.min(LONGEST_DELAY, remainder * SHARE_OF_REMAINDER), now);
  }

  /** Sends what cannot wait. The read that caused it should wait for the answer. */
  sendUrgent(): Promise<unknown> | undefined {
    const { urgent } = this;
    if (urgent.length === 0) return undefined;
    this.urgent = [];
    return this.batcher.add(urgent);
  }

  /** Brings these records up to date, before they are read. */
  sendFor(ids: readonly StoreId[]): Promise<unknown> | undefined {
    if (this.pending.size === 0) return undefined;
    const touches = ids.flatMap((id) => this.pending.get(id) ?? []);
    return touches.length > 0 ? this.batcher.add(touches) : undefined;
  }

  sendAll(): Promise<unknown> | undefined {
    this.cancelTimer?.();
    this.dueAt = Infinity;
    return this.sendFor([...this.pending.keys()]);
  }

  private sendWithin(delay: number, now: number): void {
    if (this.dueAt <= now + delay) return;
    this.cancelTimer?.();
    this.dueAt = now + delay;
    this.cancelTimer = setHostTimer(() => void this.sendAll(), delay);
  }
}
