import { isFresh } from '../../expiry/lifetime.js';
import type { StoreConnection, StoreRecord } from '../../stores/store.js';
import type { InFlightGuard } from './in-flight.js';
import type { Local } from './local.js';
import type { Health } from './status.js';

/** How often, at most, a store that makes room is told what is hot in memory, and of how many. */
const HOT_MARKING_INTERVAL = 60_000;
const MOST_HOT_MARKS = 10_000;

/** The calls to the store that no caller asks for. None of them rejects. */
export class Upkeep<K, V> {
  /** The preload, until it ends. Other calls wait for it, so that it cannot undo them. */
  preloading: Promise<void> | undefined;
  private markedHotAt: number;
  private sweeps: 'idle' | 'running' | 'overdue' | 'stopped' = 'idle';
  private readonly connection: StoreConnection;
  private readonly local: Local<K, V>;
  private readonly health: Health<K>;

  constructor(
    connection: StoreConnection,
    local: Local<K, V>,
    health: Health<K>,
    inFlight: InFlightGuard,
  ) {
    this.connection = connection;
    this.local = local;
    this.health = health;
    this.markedHotAt = local.time.now();
    this.preloading =
      connection.preload &&
      this.preload(inFlight)
        .catch((error) => health.absorb(error))
        .then(() => {
          this.preloading = undefined;
        });
  }

  markHotIfDue(): void {
    if (!this.connection.markHot) return;
    if (this.local.time.now() - this.markedHotAt >= HOT_MARKING_INTERVAL) void this.markHot();
  }

  /** Tells listeners of an expiry now, rather than at the store's next sweep. */
  sweepSoon(): void {
    if (this.sweeps === 'running') this.sweeps = 'overdue';
    if (this.sweeps !== 'idle') return;
    this.sweeps = 'running';
    const finish = (): void => {
      const isOverdue = this.sweeps === 'overdue';
      if (this.sweeps !== 'stopped') this.sweeps = 'idle';
      if (isOverdue) this.sweepSoon();
    };
    this.connection
      .sweep()
      .catch((error) => this.sweeps === 'stopped' || this.health.absorb(error))
      .then(finish);
  }

  stop(): Promise<void> {
    this.sweeps = 'stopped';
    return this.markHot();
  }

  private async preload(inFlight: InFlightGuard): Promise<void> {
    const { local } = this;
    const { bound, settings, writes } = local.engine;
    const before = inFlight.changeCount;
    let refused = 0;
    const take = (records: readonly StoreRecord[]): boolean => {
      if (inFlight.changeCount !== before) return false;
      const now = local.time.now();
      for (const record of records) {
        if (!isFresh(record, now)) continue;
        const weight = writes.weigh(record.key as K, record.value as V);
        // The hottest come first, and must not make room for the rest.
        if (!bound.isExceededBy(weight)) local.put(record.id, record, record.version, weight);
        else if (weight <= bound.maximum) refused += weight;
      }
      // Lighter ones may still fit, but are not worth reading the whole store for.
      return refused <= bound.maximum;
    };
    const limit = settings.weigher ? Infinity : bound.maximum;
    take((await this.connection.preload?.(limit, take)) ?? []);
  }

  /** The store sees no hits in memory, and would take its hottest records for its coldest. */
  private async markHot(): Promise<void> {
    if (!this.connection.markHot) return;
    this.markedHotAt = this.local.time.now();
    const ids = this.local.hottest(MOST_HOT_MARKS);
    if (ids.length === 0) return;
    await this.connection.markHot(ids).catch((error) => this.health.absorbWrite(error));
  }
}
