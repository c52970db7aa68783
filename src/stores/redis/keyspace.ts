// One cache's place in Redis: which partition holds an id, and what the bytes found there mean.
import { CacheClosedError } from '../../support/errors.js';
import { NewerFormatError, StoreError } from '../errors.js';
import { decodeId } from '../ids.js';
import { AT, classify, RecordFormat, uniqueToken } from '../record-format.js';
import type { StoreId, StoreOwner, StoreRecord } from '../store.js';
import { ClockWatch } from './clock-watch.js';
import { Coherence } from './coherence.js';
import type { Argument } from './driver.js';
import { Layout, RECORD } from './layout.js';
import type { RedisSettings } from './options.js';
import { Outages } from './outages.js';
import { type Link, Partition, type PartitionEvents, type Patience } from './partition.js';
import { Pruner } from './pruner.js';
import type { Script } from './scripts/lua.js';
import { DISCARD } from './scripts/records.js';
import type { Subscriber } from './subscriber.js';
import { TagHints, tagLinesOf } from './tag-hints.js';

/** How many partitions a call works on at a time, each with a batch in memory. */
const PARALLEL_PARTITIONS = 16;
/** How much of a version is the same for all of a process's writes. */
const PROCESS_MARK_LENGTH = 10;
/** How long past its sweep a watched record waits for a node to report its expiry. */
const WATCH_GRACE = 60_000;
/** Redis refuses an expiry that overflows. This one is 140,000 years away. */
const ENDLESS = 2 ** 52;

export class Keyspace {
  readonly owner: StoreOwner;
  readonly settings: RedisSettings;
  readonly layout: Layout;
  readonly format: RecordFormat;
  readonly link: Link;
  readonly partitions: readonly Partition[];
  readonly coherence: Coherence;
  readonly hints = new TagHints();
  readonly pruner = new Pruner(this);
  isClosed = false;
  readonly #process = uniqueToken().slice(0, PROCESS_MARK_LENGTH);
  #hasReportedNewer = false;

  constructor(name: string, owner: StoreOwner, settings: RedisSettings, subscriber: Subscriber) {
    const { driver, prefix, codec, timeout, maximumStaleness } = settings;
    this.owner = owner;
    this.settings = settings;
    this.layout = new Layout(prefix, name, driver, settings.partitions);
    this.format = new RecordFormat(name, codec, settings.compress);
    const { roots, channel } = this.layout;
    const clocks = new ClockWatch(owner);
    const events: PartitionEvents = {
      onDown: () => this.coherence.reschedule(),
      onSkew: (partition, skew) => clocks.note(partition, skew),
    };
    const outages = new Outages(name);
    this.link = { driver, timeout, lossWatch: subscriber.lossWatch, outages };
    this.partitions = roots.map((root, index) => new Partition(index, root, this.link, events));
    this.coherence = new Coherence(owner, this.partitions, subscriber, {
      channel,
      maximumStaleness,
      outages,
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

  /** Does the work in all even if it fails in one, and then rejects with the first failure. */
  async inEachPartition(
    work: (partition: Partition) => Promise<unknown>,
    partitions = this.partitions,
  ): Promise<void> {
    const waiting = partitions.values();
    const failures: unknown[] = [];
    const take = async () => {
      for (const partition of waiting) await work(partition).catch((error) => failures.push(error));
    };
    await Promise.all(partitions.slice(0, PARALLEL_PARTITIONS).map(take));
    if (failures.length > 0) throw failures[0];
  }

  /** Runs a script made by `changeScript`, with the keys and arguments that all of those start with. */
  change<Reply extends unknown[]>(
    partition: Partition,
    script: Script,
    keys: readonly string[],
    args: readonly Argument[],
    limit?: number,
    patience?: Patience,
  ): Promise<Reply> {
    const { owner } = this;
    const grace = this.settings.sweepInterval + WATCH_GRACE;
    const node = `${owner.now()} ${Date.now()} ${grace} ${flag(owner.wantsRemovals())} ${this.#process}`;
    const header: Argument[] = [
      '',
      this.coherence.channel,
      this.coherence.senderIn(partition),
      node,
    ];
    return partition.change(
      script,
      [partition.root].concat(keys),
      header.concat(args),
      limit,
      patience,
    );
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
    const partition = this.partitionOf(encodedId);
    const keys = [partition.root + RECORD + encodedId];
    // Of all who met the damage, the one who removes it reports it.
    const [removed] = await this.change(partition, DISCARD, keys, [bytes.subarray(0, AT.body)]);
    if (Number(removed) !== 1) return;
    this.owner.onError(error);
    if (classify(bytes) !== 'record') return;
    await this.pruner.unindex(partition, [[encodedId, tagLinesOf(bytes)]]);
  }

  /** Decodes a record that is in Redis. */
  async decode(id: StoreId, encodedId: string, bytes: Buffer): Promise<StoreRecord | undefined> {
    const record = this.format.decode(id, bytes);
    return record instanceof StoreError ? this.reject(encodedId, bytes, record) : record;
  }

  /** Decodes a record that has just left Redis. */
  decodeRemoved(id: StoreId, bytes: Buffer, withValue = true): StoreRecord | undefined {
    const record = this.format.decode(id, bytes, withValue);
    if (!(record instanceof StoreError)) return record;
    this.owner.onError(record);
    return undefined;
  }

  /** The error for records that a call on many had to leave, if there were any. */
  newer(encodedIds: readonly Buffer[]): NewerFormatError | undefined {
    return encodedIds.length > 0 ? this.format.newer(decodeId(`${encodedIds[0]}`)) : undefined;
  }
}

/** A yes or no, as a script takes it. */
export const flag = (value: boolean | undefined) => (value ? '1' : '');
