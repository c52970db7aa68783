import { ifSupported } from '../support/host-apis.js';
import type { Clock } from '../time/clock.js';
import { setTimer } from '../time/timer.js';

interface Pending {
  cancelTimer: (() => void) | undefined;
}

/** A timer this many milliseconds late is taken to be lost, as when its request has ended. */
const OVERDUE = 1000;

/** Cancels the timers of alarms that were dropped while set. */
let dropped: FinalizationRegistry<Pending> | undefined;

/**
 * The one timer of a cache. The host holds it only weakly, so a cache that is dropped without
 * being closed can still be collected.
 */
export class Alarm {
  private setFor = Infinity;
  private lostAt = Infinity;
  private readonly clock: Clock;
  private readonly onRing: () => void;
  private readonly pending: Pending = { cancelTimer: undefined };
  private readonly ring: () => void;

  constructor(clock: Clock, onRing: () => void) {
    this.clock = clock;
    this.onRing = onRing;
    // Old workerd has no weak references, and React Native has them without finalizers.
    this.ring = Alarm.ringer(ifSupported(() => new WeakRef(this)) ?? { deref: () => this });
    dropped ??= ifSupported(() => new FinalizationRegistry(Alarm.silence));
    ifSupported(() => dropped?.register(this, this.pending));
  }

  /** Rings at `time`, unless it is set to ring sooner. */
  ringBy(time: number, now: number): void {
    if (time >= this.setFor && now < this.lostAt) return;
    this.disarm();
    if (time === Infinity) return;
    this.setFor = time;
    this.lostAt = Math.max(time, now) + OVERDUE;
    this.pending.cancelTimer = setTimer(this.clock, this.ring, Math.max(0, time - now));
  }

  disarm(): void {
    Alarm.silence(this.pending);
    this.setFor = Infinity;
    this.lostAt = Infinity;
  }

  private static silence(pending: Pending): void {
    pending.cancelTimer?.();
    pending.cancelTimer = undefined;
  }

  /** Static, so that the closure has no `this` to capture. */
  private static ringer(reference: Pick<WeakRef<Alarm>, 'deref'>): () => void {
    return () => {
      const alarm = reference.deref();
      alarm?.disarm();
      alarm?.onRing();
    };
  }
}
