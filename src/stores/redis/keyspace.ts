// One cache's place in Redis: which partition holds an id, and what the bytes found there mean.
import { CacheClosedError } from '../../support/errors.js';
import { NewerFormatError, StoreError } from '../errors.js';
import { decodeId } from '../ids.js';
import { AT, RecordFormat } from '../record-format.js';
import type { StoreId, StoreOwner, StoreRecord } from '../store.js';
import { allDone } from './batcher.js';
import { Coherence } from './coherence.js';
import { Layout } from './layout.js';
import type { RedisSettings } from './options.js';
import { Partition } from './partition.js';
import { DISCARD } from './scripts.js';
import type { Subscriber } from './subscriber.js';

/** How long past its sweep a watched record waits for a node to report its expiry. */
const WATCH_GRACE = 60_000;
/** Redis refuses an expiry that overflows. This one is 140,000 years away. */
const ENDLESS = 2 ** 52;

export class Keyspace {
  readonly owner: StoreOwner;
  readonly settings: RedisSettings;
  readonly layout: Layout;
  readonly format: RecordFormat;
  readonly partitions: readonly Partition[];
  readonly coherence: Coherence;
  isClosed = false;
  #hasReportedNewer = false;

  constructor(name: string, owner: StoreOwner, settings: RedisSettings, subscriber: Subscriber) {
    const { driver, prefix, codec, timeout, maximumStaleness } = settings;
    this.owner = owner;
    this.settings = settings;
    this.layout = new Layout(prefix, name, driver);
    this.format = new RecordFormat(name, codec);
    const { roots, channel } = this.layout;
    const onDown = () => this.coherence.reschedule();
    this.partitions = roots.map(
      (root, index) => new Partition(index, root, driver, timeout, onDown),
    );
    this.coherence = new Coherence(owner, this.partitions, subscriber, {
      channel,
      maximumStaleness,
    });
  }

  /** Every call starts here, so that what it learns is no older than the subscription. */
  enter(): Promise<void> | undefined {
    if (this.isClosed) throw new CacheClosedError('The connection to the Redis store is closed.');
    return this.coherence.starting;
  }

  partitionOf(encodedId: string): Partition {
    return this.partitions[this.layout.partitionOf(encodedId)];
  }

  inEachPartition(work: (partition: Partition) => Promise<unknown>): Promise<void> {
    return allDone(this.partitions.map(work));
  }

  /** How long Redis is to keep a record, as a script takes it. */
  lifetime(keepUntil: number, now: number, isWatched: boolean): string {
    const grace = isWatched ? this.settings.sweepInterval + WATCH_GRACE : 0;
    const lifetime = Math.max(1, Math.ceil(keepUntil - now) + grace);
    return lifetime < ENDLESS ? `${lifetime}` : '';
  }

  /** Deals with a record that is in Redis but could not be decoded. */
  async reject(encodedId: string, bytes: Buffer, error: StoreError): Promise<undefined> {
    if (error instanceof NewerFormatError) {
      if (!this.#hasReportedNewer) this.owner.onError(error);
      this.#hasReportedNewer = true;
      return;
    }
    const args = [encodedId, bytes.subarray(0, AT.body)];
    // Of all who met the damage, the one who removes it reports it.
    const removed = await this.partitionOf(encodedId).run(DISCARD, args);
    if (Number(removed) === 1) this.owner.onError(error);
  }

  /** Decodes a record that is in Redis. */
  async decode(id: StoreId, encodedId: string, bytes: Buffer): Promise<StoreRecord | undefined> {
    const record = this.format.decode(id, bytes);
    return record instanceof StoreError ? this.reject(encodedId, bytes, record) : record;
  }

  /** Decodes a record that has just left Redis. */
  decodeRemoved(id: StoreId, bytes: Buffer): StoreRecord | undefined {
    const record = this.format.decode(id, bytes);
    if (!(record instanceof StoreError)) return record;
    this.owner.onError(record);
    return undefined;
  }

  /** The same, for a reply in which ids and bytes alternate. */
  decodeAllRemoved(reply: readonly Buffer[]): StoreRecord[] {
    const records: StoreRecord[] = [];
    for (let at = 0; at < reply.length; at += 2) {
      const record = this.decodeRemoved(decodeId(reply[at].toString()), reply[at + 1]);
      if (record) records.push(record);
    }
    return records;
  }
}
