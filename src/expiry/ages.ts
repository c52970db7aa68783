import type { Relocation } from '../entries/relocation.js';
import type { Random } from '../support/random.js';
import { endOf, jitterScale } from './lifetime.js';

/** A failed refresh is retried after the refresh age, kept between these, doubling six times. */
const SHORTEST_BACK_OFF = 10;
const LONGEST_FIRST_BACK_OFF = 1_000;
const MOST_DOUBLINGS = 6;

interface BackOff {
  readonly failures: number;
  readonly retryAt: number;
}

/** When each entry was written, and so when it is due for a refresh. */
export class Ages {
  fixedRefreshAge: number;
  /** Each entry's own refresh age, in place of `refreshAfter`. */
  refreshAges: Float64Array | undefined = undefined;
  writtenAt = new Float64Array(0);
  /** What jitter leaves of each entry's durations. Drawn once, so no write can extend them. */
  scales: Float32Array | undefined;
  private backOffs: Map<number, BackOff> | undefined = undefined;
  readonly mostJitter: number;
  private readonly random: Random;

  constructor(refreshAfter: number, jitter: number, random: Random) {
    this.fixedRefreshAge = refreshAfter;
    this.mostJitter = jitter;
    this.random = random;
    this.scales = jitter > 0 ? new Float32Array(0) : undefined;
  }

  get mayRefresh(): boolean {
    return this.fixedRefreshAge !== Infinity || this.refreshAges !== undefined;
  }

  created(slot: number, now: number): void {
    if (this.scales !== undefined) this.scales[slot] = this.drawScale();
    this.written(slot, now);
  }

  written(slot: number, now: number): void {
    this.writtenAt[slot] = now;
    this.backOffs?.delete(slot);
  }

  drawScale(): number {
    return this.mostJitter === 0 ? 1 : jitterScale(this.mostJitter, this.random.fraction());
  }

  scaleOf(slot: number): number {
    return this.scales === undefined ? 1 : this.scales[slot];
  }

  refreshableAt(slot: number): number {
    const due = endOf(this.writtenAt[slot], this.refreshAgeOf(slot), this.scaleOf(slot));
    const backOff = this.backOffs?.get(slot);
    return backOff === undefined ? due : Math.max(due, backOff.retryAt);
  }

  refreshFailed(slot: number, now: number): void {
    this.backOffs ??= new Map();
    const failures = this.backOffs.get(slot)?.failures ?? 0;
    const first = Math.min(
      Math.max(this.refreshAgeOf(slot), SHORTEST_BACK_OFF),
      LONGEST_FIRST_BACK_OFF,
    );
    const delay = first * 2 ** Math.min(failures, MOST_DOUBLINGS) * this.scaleOf(slot);
    this.backOffs.set(slot, { failures: failures + 1, retryAt: now + delay });
  }

  refreshAgeOf(slot: number): number {
    return this.refreshAges?.[slot] ?? this.fixedRefreshAge;
  }

  relocate(relocation: Relocation): void {
    const { backOffs } = this;
    this.writtenAt = relocation.column(this.writtenAt);
    this.refreshAges &&= relocation.column(this.refreshAges);
    this.scales &&= relocation.column(this.scales);
    if (!backOffs || !relocation.sources) return;
    this.backOffs = new Map();
    for (const [slot, source] of relocation.sources.entries()) {
      const backOff = backOffs.get(source);
      if (backOff) this.backOffs.set(slot, backOff);
    }
  }
}
