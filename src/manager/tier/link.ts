import type {
  CommitResult,
  LeaseResult,
  StoreChange,
  StoreConnection,
  StoreEntry,
  StoreId,
  StoreRecord,
} from '../../stores/store.js';
import { allSettled } from '../../support/all-settled.js';
import { Batcher, settledIn } from './batcher.js';
import type { Copies } from './copies.js';
import type { Health } from './status.js';
import type { StoreTime } from './store-time.js';
import { Touches } from './touches.js';
import { Watches } from './watches.js';

/** How often, at most, a store that makes room is told what is hot in memory, and of how many. */
const HOT_MARKING_INTERVAL = 60_000;
const MOST_HOT_MARKS = 10_000;

/** A change for the store, and what its copy weighs in memory. */
export interface Commit extends StoreChange {
  readonly weight?: number | undefined;
}

export interface LeaseRequest {
  readonly id: StoreId;
  readonly seen: string | null;
  readonly tags: readonly string[];
}

interface ReadRequest {
  readonly ids: readonly StoreId[];
  readonly promotes: boolean;
}

/** One record for each id asked for, or `undefined` where there is none. */
export type Records = (StoreRecord | undefined)[];

/**
 * The calls that carry records between a store and memory. The rule for all of them: an answer
 * goes into memory only if nothing is known to have changed its id while the call was under way.
 */
export class Link<K, V> {
  readonly watches = new Watches();
  readonly touches: Touches;
  /** The preload, until it ends. Calls wait for it, so that none of ours can overtake it. */
  private starting: Promise<void> | undefined;
  private markedHotAt: number;
  private readonly connection: StoreConnection;
  private readonly copies: Copies<K, V>;
  private readonly health: Health<K>;
  private readonly time: StoreTime;
  private readonly reads = new Batcher((requests: readonly ReadRequest[]) =>
    this.readAll(requests),
  );
  private readonly commits = new Batcher((changes: readonly Commit[]) => this.write(changes));
  private readonly leases = new Batcher((requests: readonly LeaseRequest[]) =>
    allSettled(requests.map((request) => this.requestLease(request))),
  );

  constructor(
    connection: StoreConnection,
    copies: Copies<K, V>,
    health: Health<K>,
    time: StoreTime,
  ) {
    this.connection = connection;
    this.copies = copies;
    this.health = health;
    this.time = time;
    this.markedHotAt = time.now();
    this.touches = new Touches(time, (touches) =>
      connection.touch(touches).catch((error) => health.absorbWrite(error)),
    );
    this.starting = connection.preload && this.preload();
  }

  /** Reads records, and keeps copies of the live ones. */
  fetch(ids: readonly StoreId[]): Promise<Records> {
    return settledIn(this.reads, { ids, promotes: true });
  }

  /** Reads records without making room for them in memory. */
  peek(ids: readonly StoreId[]): Promise<Records> {
    return settledIn(this.reads, { ids, promotes: false });
  }

  /** Never rejects: see each result. */
  commit(changes: readonly Commit[]): Promise<CommitResult[]> {
    return this.commits.add(changes);
  }

  lease(request: LeaseRequest): Promise<LeaseResult> {
    return settledIn(this.leases, request);
  }

  async *scan(tag?: string): AsyncGenerator<readonly StoreRecord[]> {
    await this.touches.sendAll();
    try {
      yield* this.connection.scan(tag);
    } catch (error) {
      this.health.rethrow(error);
    }
  }

  /** Memory's copy is out of date, and so may be the answer to any call under way. */
  invalidate(id: StoreId): void {
    this.watches.changed(id);
    this.copies.drop(id);
  }

  /** Keeps a copy of a live entry. One that cannot be weighed is served from the store. */
  keep(id: StoreId, entry: StoreEntry, version: string, weight?: number): void {
    const { copies } = this;
    const key = entry.key as K;
    try {
      copies.put(id, entry, version, weight ?? copies.engine.writer.weigh(key, entry.value as V));
    } catch (error) {
      copies.drop(id);
      this.health.report(error, key);
    }
  }

  /** Hands the store what it has yet to learn from memory. Never rejects. */
  async flush(): Promise<void> {
    await this.starting;
    await Promise.all([this.touches.sendAll(), this.markHot()]);
  }

  /** Each request fails by itself, since a store may be down for some ids only. */
  private readAll(requests: readonly ReadRequest[]): Promise<PromiseSettledResult<Records>[]> {
    const shared = new Map<StoreId, Promise<Records>>();
    const reads = requests.map((request) => {
      if (request.ids.length !== 1 || !request.promotes) return this.read(request);
      const read = shared.get(request.ids[0]) ?? this.read(request);
      shared.set(request.ids[0], read);
      return read;
    });
    return allSettled(reads);
  }

  private async read({ ids, promotes }: ReadRequest): Promise<Records> {
    const first = this.starting ?? this.touches.sendFor(ids);
    if (first) await first;
    const watch = this.watches.start(ids);
    try {
      this.health.readCount += ids.length;
      const records = await this.connection.read(ids);
      this.health.answered();
      const now = this.time.now();
      for (let at = 0; at < ids.length; at++) {
        if (!watch.isOvertaken(ids[at])) this.reconcile(ids[at], records[at], now, promotes);
      }
      return records;
    } finally {
      watch.end();
    }
  }

  private reconcile(id: StoreId, record: Records[0], now: number, promotes: boolean): void {
    const { copies } = this;
    const isLive = record !== undefined && now < record.expiresAt;
    // A copy that is still right stays as it is, with what it knows of failed refreshes.
    if (isLive && copies.versionOf(id) === record.version && copies.engine.peek(id) !== undefined) {
      return;
    }
    if (isLive && promotes) this.keep(id, record, record.version);
    else if (isLive || !record || copies.versionOf(id) !== record.version) copies.drop(id);
  }

  private async write(changes: readonly Commit[]): Promise<CommitResult[]> {
    if (this.starting) await this.starting;
    const watch = this.watches.start(changes.map(({ id }) => id));
    const results = await this.connection.commit(changes);
    for (let at = 0; at < changes.length; at++) {
      const { id, entry, weight } = changes[at];
      const result = results[at];
      if (result.status === 'applied') this.health.wrote();
      if (result.status === 'applied' && entry && !watch.isOvertaken(id)) {
        this.watches.changed(id);
        this.keep(id, entry, result.version, weight);
      } else {
        this.invalidate(id);
      }
    }
    watch.end();
    if (this.connection.markHot && this.time.now() - this.markedHotAt >= HOT_MARKING_INTERVAL) {
      void this.markHot();
    }
    return results;
  }

  private async requestLease(request: LeaseRequest): Promise<LeaseResult> {
    const { id, seen, tags } = request;
    for (;;) {
      const watch = this.watches.start([id]);
      try {
        const result = await this.connection.lease(id, seen, tags);
        if (result.status !== 'changed') return result;
        // Callers who joined the load after the later change must not be given this record.
        if (watch.isOvertaken(id)) continue;
        this.reconcile(id, result.current, this.time.now(), true);
        return result;
      } finally {
        watch.end();
      }
    }
  }

  private async preload(): Promise<void> {
    const { bound, settings } = this.copies.engine;
    const before = this.watches.changeCount;
    try {
      const records = await this.connection.preload?.(settings.weigher ? Infinity : bound.maximum);
      if (this.watches.changeCount !== before) return;
      const now = this.time.now();
      for (const record of records ?? []) {
        const weight = this.copies.engine.writer.weigh(record.key as K, record.value as V);
        // The hottest come first, and must not make room for the rest.
        if (now >= record.expiresAt || bound.isExceededBy(weight)) continue;
        this.keep(record.id, record, record.version, weight);
      }
    } catch (error) {
      this.health.absorb(error);
    } finally {
      this.starting = undefined;
    }
  }

  /** The store sees no hits in memory, and would take its hottest records for its coldest. */
  private async markHot(): Promise<void> {
    if (!this.connection.markHot) return;
    this.markedHotAt = this.time.now();
    const ids = this.copies.hottest(MOST_HOT_MARKS);
    if (ids.length > 0)
      await this.connection.markHot(ids).catch((error) => this.health.absorbWrite(error));
  }
}
