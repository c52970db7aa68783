import type { Reloader } from '../../cache/engine.js';
import type { Settings } from '../../cache/settings.js';
import type {
  Store,
  StoreConnection,
  StoreId,
  StoreOwner,
  StoreRecord,
} from '../../stores/store.js';
import type { Memory } from '../memory.js';
import type { Statistics } from '../statistics.js';
import { Announcer } from './announcer.js';
import { Copies, UNSTORED } from './copies.js';
import { Link } from './link.js';
import type { RecordEngine } from './record-engine.js';
import { Health, type StoreStatus } from './status.js';
import { StoreTime } from './store-time.js';
import { Workbench } from './workbench.js';

/** What the tier tells the cache's loads. */
export interface LoadHooks<K, V> {
  /** A read found this record due for a refresh. */
  refresh(key: K, record: StoreRecord, loader: Reloader<K, V> | undefined): void;
  /** These ids, or all of them, have changed elsewhere. */
  hear(ids: readonly StoreId[] | undefined): void;
  hearOfTag(tag: string): void;
}

export interface TierParts<K, V> {
  readonly name: string;
  readonly store: Store;
  readonly settings: Settings<K, V>;
  /** Its engine holds no entries. It runs the loads, and makes the events and the counts. */
  readonly memory: Memory<K, V>;
  readonly statistics: Statistics;
}

/**
 * A store with copies of its hottest records in memory. The store is the cache: every change is
 * made there first, and an entry has left only when it has left the store.
 */
export class Tier<K, V> implements StoreOwner {
  readonly store: Store;
  readonly connection: StoreConnection;
  readonly time: StoreTime;
  readonly copies: Copies<K, V>;
  readonly workbench: Workbench<K, V>;
  readonly link: Link<K, V>;
  readonly announcer: Announcer<K, V>;
  readonly health: Health<K>;
  loads: LoadHooks<K, V> | undefined = undefined;
  /** The record that is being read on the workbench. */
  private reading: StoreRecord | undefined = undefined;
  private sweeps: 'idle' | 'running' | 'overdue' | 'stopped' = 'idle';

  constructor({ name, store, settings, memory, statistics }: TierParts<K, V>) {
    const { onRemoval, onEviction, recordStats, ...silent } = settings;
    const refresh = (key: K, id: StoreId, loader: Reloader<K, V> | undefined): void => {
      const record = this.reading?.id === id ? this.reading : this.copies.recall(id);
      if (record) this.loads?.refresh(key, record, loader);
    };
    this.store = store;
    this.time = new StoreTime(memory.engine.clock);
    this.health = new Health(memory.engine.background);
    this.announcer = new Announcer(memory, statistics, this.time, !!(onRemoval ?? onEviction));
    this.copies = new Copies(silent, this.time, { refresh, onExpired: () => this.sweepSoon() });
    this.workbench = new Workbench(silent, this.time, refresh);
    this.connection = store.open(name, this);
    this.link = new Link(this.connection, this.copies, this.health, this.time);
  }

  /** Whether to look in memory: it is in step with the store, or there is no store to ask. */
  mayUseMemory(): boolean {
    if (!this.connection.isCoherent()) return !this.connection.isAvailable();
    this.copies.dropUnstored();
    return true;
  }

  isLive(record: StoreRecord | undefined): record is StoreRecord {
    return record !== undefined && this.time.now() < record.expiresAt;
  }

  /** Reads memory's copy, with a read's effects. Follow with the touches' `sendUrgent`. */
  readCopy(id: StoreId, maxAge?: number, loader?: Reloader<K, V>, key?: K): V | undefined {
    return this.readIn(this.copies.records, id, maxAge, loader, key);
  }

  /** The same, for a record that has come from the store. */
  readRecord(
    record: StoreRecord,
    maxAge?: number,
    loader?: Reloader<K, V>,
    key?: K,
  ): V | undefined {
    const { id, version } = record;
    const isCopied = this.copies.versionOf(id) === version;
    const value = isCopied ? this.readCopy(id, maxAge, loader, key) : undefined;
    if (value !== undefined || !this.isLive(record)) return value;
    this.reading = record;
    try {
      return this.workbench.holding(record, (bench) => this.readIn(bench, id, maxAge, loader, key));
    } finally {
      this.reading = undefined;
    }
  }

  status(): StoreStatus {
    return this.health.snapshot(this.store, this.connection);
  }

  async cleanUp(): Promise<void> {
    this.copies.engine.cleanUp();
    await this.link.touches.sendAll();
    await this.connection.sweep().catch(this.health.rethrow);
  }

  async close(): Promise<void> {
    this.sweeps = 'stopped';
    this.copies.engine.close();
    await this.link.flush();
    await this.connection.close().catch((error) => this.health.report(error));
    this.copies.dropAll();
  }

  now(): number {
    return this.time.now();
  }

  onInvalidate(ids: readonly StoreId[] | undefined): void {
    this.health.invalidationCount++;
    if (ids === undefined) this.forgetAll();
    else for (const id of ids) this.link.invalidate(id);
    this.loads?.hear(ids);
  }

  onInvalidateTag(tag: string): void {
    this.health.invalidationCount++;
    this.forgetTagged(tag);
    this.loads?.hearOfTag(tag);
  }

  wantsRemovals(): boolean {
    return this.announcer.wantsRemovals;
  }

  onRemoval(records: readonly StoreRecord[], cause: 'expired' | 'size'): void {
    for (const { id, version } of records) {
      if (this.copies.versionOf(id) === version) this.copies.drop(id);
    }
    this.announcer.evicted(records, cause);
  }

  onError(error: Error): void {
    this.health.report(error);
  }

  forgetAll(): void {
    this.link.watches.allChanged();
    this.copies.dropAll();
  }

  forgetTagged(tag: string): void {
    this.link.watches.allChanged();
    this.copies.dropTagged(tag);
  }

  private readIn(
    records: RecordEngine<K, V>,
    id: StoreId,
    maxAge: number | undefined,
    loader: Reloader<K, V> | undefined,
    key: K | undefined,
  ): V | undefined {
    const { reader, rules, chooser } = records.engine;
    if (rules.afterAccess === Infinity && !chooser?.watchesReads) {
      return reader.read(id, maxAge, loader, key);
    }
    const isCopy = records === this.copies.records;
    const version = isCopy ? this.copies.versionOf(id) : this.reading?.version;
    const before = records.deadlinesOf(id);
    const value = reader.read(id, maxAge, loader, key);
    const after = records.deadlinesOf(id);
    if (before && after && version !== undefined && version !== UNSTORED) {
      this.link.touches.move(id, version, before, after);
    }
    return value;
  }

  /** Tells listeners of an expiry now, rather than at the store's next sweep. */
  private sweepSoon(): void {
    if (this.sweeps === 'running') this.sweeps = 'overdue';
    if (this.sweeps !== 'idle' || !this.wantsRemovals()) return;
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
}
