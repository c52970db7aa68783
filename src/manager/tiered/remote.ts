import { NONE } from '../../entries/relocation.js';
import { isFresh } from '../../expiry/lifetime.js';
import type {
  CommitResult,
  LeaseResult,
  ListOptions,
  StoreChange,
  StoreConnection,
  StoreEntry,
  StoreId,
  StoreRecord,
} from '../../stores/store.js';
import { Batcher, Lockstep } from './batcher.js';
import { InFlightGuard } from './in-flight.js';
import type { Local } from './local.js';
import type { Health } from './status.js';
import { Touches } from './touches.js';
import { Upkeep } from './upkeep.js';

/** One record for each id asked for, or `undefined` where there is none. */
export type Records = (StoreRecord | undefined)[];

/** What the store had to say of an id. */
export type Lookup = StoreRecord | 'absent' | 'unreachable';

/** A change for the store, and what its copy weighs in memory. */
export interface Commit extends StoreChange {
  readonly weight?: number | undefined;
}

export interface LeaseRequest {
  readonly id: StoreId;
  readonly seen: string | null;
  readonly tags: readonly string[];
  readonly share: boolean;
}

/** Which of the records that a read finds are given room in memory. */
export type Promotion = 'none' | 'live' | 'liveAndStale';

interface ReadRequest {
  readonly ids: readonly StoreId[];
  readonly promotes: Promotion;
}

/**
 * The remote tier: the calls that carry records between the store and memory. The rule for all of
 * them: an answer goes into memory only if nothing is known to have changed its id meanwhile.
 */
export class Remote<K, V> {
  readonly connection: StoreConnection;
  readonly health: Health<K>;
  readonly inFlight = new InFlightGuard();
  readonly touches: Touches;
  readonly upkeep: Upkeep<K, V>;
  private readonly local: Local<K, V>;
  private readonly reads = new Lockstep((requests: readonly ReadRequest[]) =>
    this.readEach(requests),
  );
  private readonly commits = new Batcher((changes: readonly Commit[]) => this.write(changes));
  private readonly leases = new Lockstep((requests: readonly LeaseRequest[]) =>
    requests.map((request) => this.requestLease(request)),
  );

  constructor(connection: StoreConnection, local: Local<K, V>, health: Health<K>) {
    this.connection = connection;
    this.local = local;
    this.health = health;
    this.touches = new Touches(local.time, (touches) =>
      connection.touch(touches).catch((error) => health.absorbWrite(error)),
    );
    this.upkeep = new Upkeep(connection, local, health, this.inFlight);
  }

  /** Whether to look in memory: it is in step with the store, or there is no store to ask. */
  mayUseMemory(): boolean {
    if (!this.connection.isCoherent()) return !this.connection.isAvailable();
    this.local.dropUnstored();
    return true;
  }

  /** Reads records without making room for them in memory. Rejects if the store cannot be reached. */
  peek(ids: readonly StoreId[]): Promise<Records> {
    return this.request(ids, 'none').catch(this.health.rethrow);
  }

  /** Reads records, for a caller who can do without the store. */
  lookUp(ids: readonly StoreId[], promotes: Promotion): Promise<Lookup[]> {
    return this.request(ids, promotes).then(
      (records) => records.map((record) => record ?? 'absent'),
      (error) => {
        this.health.absorb(error);
        return ids.map(() => 'unreachable');
      },
    );
  }

  /** Never rejects: see each result. */
  commit(changes: readonly Commit[]): Promise<CommitResult[]> {
    const { observer } = this.local.engine;
    if (observer === undefined) return this.commits.add(changes);
    const ids = changes.map(({ id }) => id);
    return observer.around('store.write', ids, () => this.commits.add(changes));
  }

  /** Makes a call that a caller waits for, in sight of the cache's observer. */
  observed<T>(operation: string, keys: readonly unknown[], call: () => Promise<T>): Promise<T> {
    return this.local.engine.observer?.around(`store.${operation}`, keys, call) ?? call();
  }

  lease(request: LeaseRequest): Promise<LeaseResult> {
    return this.leases.add(request);
  }

  async *scan(tag?: string, options?: ListOptions): AsyncGenerator<readonly StoreRecord[]> {
    await this.touches.sendAll();
    try {
      yield* this.connection.scan(tag, options);
    } catch (error) {
      this.health.rethrow(error);
    }
  }

  /** Memory's copy is out of date, and so may be the answer to any call in flight. */
  invalidate(id: StoreId): void {
    this.inFlight.invalidate(id);
    this.local.drop(id);
  }

  /** Keeps a copy of an entry. One that cannot be weighed is served from the store. */
  promote(id: StoreId, entry: StoreEntry, version: string, weight?: number): void {
    try {
      this.local.put(id, entry, version, weight);
    } catch (error) {
      this.local.drop(id);
      this.health.report(error, entry.key as K);
    }
  }

  /** Hands the store what it has yet to learn from memory, and disconnects. Never rejects. */
  async close(): Promise<void> {
    await this.upkeep.preloading;
    await Promise.all([this.touches.sendAll(), this.upkeep.stop()]);
    await this.connection.close().catch((error) => this.health.report(error));
  }

  private request(ids: readonly StoreId[], promotes: Promotion): Promise<Records> {
    return this.observed('read', ids, () => this.reads.add({ ids, promotes }));
  }

  /** The callers of one key share a read. */
  private readEach(requests: readonly ReadRequest[]): Promise<Records>[] {
    if (requests.length === 1) return [this.read(requests[0])];
    const shared = new Map<StoreId, Promise<Records>>();
    return requests.map((request) => {
      if (request.ids.length !== 1 || request.promotes === 'none') return this.read(request);
      const read = shared.get(request.ids[0]) ?? this.read(request);
      shared.set(request.ids[0], read);
      return read;
    });
  }

  private async read({ ids, promotes }: ReadRequest): Promise<Records> {
    const { inFlight, health } = this;
    const first = this.upkeep.preloading ?? this.touches.sendFor(ids);
    if (first) await first;
    const start = inFlight.start(ids);
    try {
      health.readCount += ids.length;
      const records = await this.connection.read(ids);
      health.answered();
      for (let at = 0; at < ids.length; at++) {
        if (!inFlight.isInvalidated(ids[at], start)) this.reconcile(ids[at], records[at], promotes);
      }
      return records;
    } finally {
      inFlight.end(ids);
    }
  }

  /** Brings memory into line with what the store has just said. */
  private reconcile(id: StoreId, record: StoreRecord | undefined, promotes: Promotion): void {
    const { local } = this;
    const isLive = record !== undefined && isFresh(record, local.time.now());
    const isCopied = record !== undefined && local.versionOf(id) === record.version;
    // A copy that is still right stays as it is, with what it knows of failed refreshes.
    if (isCopied && (!isLive || local.engine.locate(id) !== NONE)) return;
    const isWanted = isLive
      ? promotes !== 'none'
      : promotes === 'liveAndStale' && local.engine.rules.grace > 0;
    if (isWanted && record?.value !== undefined) this.promote(id, record, record.version);
    else local.drop(id);
  }

  private async write(changes: readonly Commit[]): Promise<CommitResult[]> {
    const { inFlight, upkeep } = this;
    if (upkeep.preloading) await upkeep.preloading;
    const ids = changes.map(({ id }) => id);
    const start = inFlight.start(ids);
    const results = await this.connection.commit(changes);
    for (let at = 0; at < changes.length; at++) {
      const { id, entry, weight } = changes[at];
      const result = results[at];
      if (result.status === 'applied') this.health.wrote();
      if (result.status === 'applied' && entry && !inFlight.isInvalidated(id, start)) {
        inFlight.invalidate(id);
        this.promote(id, entry, result.version, weight);
      } else {
        this.invalidate(id);
      }
    }
    inFlight.end(ids);
    upkeep.markHotIfDue();
    return results;
  }

  private async requestLease({ id, seen, tags, share }: LeaseRequest): Promise<LeaseResult> {
    const { inFlight } = this;
    for (;;) {
      const start = inFlight.start([id]);
      try {
        const result = await this.connection.lease(id, seen, tags, { share });
        if (result.status !== 'changed') return result;
        // Callers who joined the load after the later change must not be given this record.
        if (inFlight.isInvalidated(id, start)) continue;
        this.reconcile(id, result.current, 'liveAndStale');
        return result;
      } finally {
        inFlight.end([id]);
      }
    }
  }
}
