import type { RemovalCause } from '../cache/options.js';
import { CacheStats, Counters, combine } from '../cache/stats.js';
import type { Clock } from '../time/clock.js';

/** Timing a hit takes longer than the hit, so one get in this many stands for the rest. */
const GETS_PER_SAMPLE = 16;

const ENGINE_COUNTERS = [
  'loadSuccessCount',
  'loadFailureCount',
  'totalLoadTime',
  'evictionCount',
  'evictionWeight',
  'writeCount',
  'staleCount',
  'softTimeoutCount',
  'heldBackCount',
] as const;

export class ManagedCounters extends Counters {
  putCount = 0;
  removalCount = 0;
  totalGetTime = 0;
  totalPutTime = 0;
  totalRemoveTime = 0;
}

/** A named cache's counters at one moment: those of the core, and JCache's. Times are in ms. */
export class ManagedCacheStats extends CacheStats {
  /** Values stored by callers. Loaded ones are not counted. */
  readonly putCount: number;
  /** Entries deleted by callers. Those that `clear` removes are not counted. */
  readonly removalCount: number;
  /** Time spent finding values, without loading. It is estimated from one get in 16. */
  readonly totalGetTime: number;
  /** Time spent storing values, the writer's included. */
  readonly totalPutTime: number;
  /** Time spent deleting entries, the writer's included. */
  readonly totalRemoveTime: number;
  /** Per request. */
  readonly averageGetTime: number;
  /** Per put. */
  readonly averagePutTime: number;
  /** Per removal. */
  readonly averageRemoveTime: number;

  constructor(counters: ManagedCounters) {
    super(counters);
    this.putCount = counters.putCount;
    this.removalCount = counters.removalCount;
    this.totalGetTime = counters.totalGetTime;
    this.totalPutTime = counters.totalPutTime;
    this.totalRemoveTime = counters.totalRemoveTime;
    this.averageGetTime = this.requestCount && this.totalGetTime / this.requestCount;
    this.averagePutTime = this.putCount && this.totalPutTime / this.putCount;
    this.averageRemoveTime = this.removalCount && this.totalRemoveTime / this.removalCount;
    Object.freeze(this);
  }

  override plus(other: ManagedCacheStats): ManagedCacheStats {
    return new ManagedCacheStats(combine(new ManagedCounters(), this, other, 1));
  }

  override minus(other: ManagedCacheStats): ManagedCacheStats {
    return new ManagedCacheStats(combine(new ManagedCounters(), this, other, -1));
  }
}

/** Counts by JCache's rules, which differ from the engine's for lookups and puts. */
export class Statistics {
  isOn: boolean;
  private counters = new ManagedCounters();
  private getsUntilSample = 0;
  private sampledGetTime = 0;
  private readonly engineCounters: Counters;
  private readonly clock: Clock;

  constructor(isOn: boolean, engineCounters: Counters, clock: Clock) {
    this.isOn = isOn;
    this.engineCounters = engineCounters;
    this.clock = clock;
  }

  turn(on: boolean): void {
    this.collect();
    this.isOn = on;
  }

  reset(): void {
    this.collect();
    this.counters = new ManagedCounters();
  }

  snapshot(): ManagedCacheStats {
    this.collect();
    return new ManagedCacheStats(this.counters);
  }

  /** Returns the time, if this get is to be timed. */
  startGet(): number | undefined {
    if (!this.isOn || --this.getsUntilSample >= 0) return undefined;
    this.getsUntilSample = GETS_PER_SAMPLE - 1;
    return this.clock.now();
  }

  endGet(found: boolean, startedAt: number | undefined): void {
    if (startedAt !== undefined) this.sampledGetTime = this.clock.now() - startedAt;
    this.lookedUp(found);
  }

  lookedUp(found: boolean): void {
    if (!this.isOn) return;
    if (found) this.counters.hitCount++;
    else this.counters.missCount++;
    this.counters.totalGetTime += this.sampledGetTime;
  }

  /** Like `endGet`, for lookups that were made together. */
  endGets(hits: number, misses: number, startedAt: number | undefined): void {
    const count = hits + misses;
    if (!this.isOn || count === 0) return;
    if (startedAt !== undefined) this.sampledGetTime = (this.clock.now() - startedAt) / count;
    this.counters.hitCount += hits;
    this.counters.missCount += misses;
    this.counters.totalGetTime += this.sampledGetTime * count;
  }

  startChange(): number | undefined {
    return this.isOn ? this.clock.now() : undefined;
  }

  /** Returns the time from which any further changes of the operation count. */
  endChange(puts: number, removals: number, startedAt: number | undefined): number | undefined {
    if (!this.isOn || puts + removals === 0) return startedAt;
    const now = this.clock.now();
    const each = (now - (startedAt ?? now)) / (puts + removals);
    this.counters.putCount += puts;
    this.counters.removalCount += removals;
    this.counters.totalPutTime += each * puts;
    this.counters.totalRemoveTime += each * removals;
    return now;
  }

  /** The engine always counts. What it has counted is moved here, or dropped if this is off. */
  private collect(): void {
    for (const name of ENGINE_COUNTERS) {
      if (this.isOn) this.counters[name] += this.engineCounters[name];
      this.engineCounters[name] = 0;
    }
    const { removalsByCause } = this.engineCounters;
    for (const cause of Object.keys(removalsByCause) as RemovalCause[]) {
      if (this.isOn) this.counters.removalsByCause[cause] += removalsByCause[cause];
      removalsByCause[cause] = 0;
    }
  }
}
