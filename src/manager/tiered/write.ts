import type { EntryOptions } from '../../cache/call-options.js';
import { checkStoreId } from '../../stores/ids.js';
import type { Lease, StoreEntry, StoreId, StoreRecord } from '../../stores/store.js';
import type { Change, HandedOff, Operation, Transaction } from '../backend.js';
import type { Effects } from '../effects.js';
import type { KeptKeys } from '../kept-keys.js';
import type { TieredLoads } from './load.js';
import type { Tiers } from './parts.js';
import { EventBatch } from './publisher.js';
import type { TieredReads } from './read.js';
import type { Commit } from './remote.js';
import { backOff, lockAcrossNodes } from './remote-locks.js';
import { revokeOwn } from './revoke.js';

/** A conflict brings the rival's record with it, so the first retries go ahead at once. */
const PROMPT_RETRIES = 2;
/** Deletions that bring back their values go this many at a time, since those may be of any size. */
const DELETIONS_AT_ONCE = 64;

const UNTIMED = {
  tags: [],
  writtenAt: 0,
  createdAt: 0,
  ttl: undefined,
  expiresAt: Infinity,
  writeExpiresAt: Infinity,
  keepUntil: Infinity,
} satisfies Omit<StoreEntry, 'key' | 'value'>;

export interface WriteParts<K, V> extends Tiers<K, V> {
  readonly loading: TieredLoads<K, V>;
  readonly reads: TieredReads<K, V>;
  /** Whether changes lock their keys across nodes, as they must for a writer, which cannot be undone. */
  readonly locksAcrossNodes: boolean;
}

/**
 * One operation against the store: read its records, let it decide, and commit if the records are
 * still as they were read. If one is not, another node came first, and the operation decides again.
 */
export class TieredWrite<K, V> implements Transaction<K, V> {
  private readonly parts: WriteParts<K, V>;
  private readonly keys: KeptKeys<K, V> | undefined;
  private readonly ids: readonly StoreId[];
  private readonly isBlind: boolean;
  /** What the store last gave for each id. Never from memory: no verdict may rest on a stale copy. */
  private seen: Map<unknown, StoreRecord | undefined> | undefined = undefined;
  /** The lease under which a processor loaded its key. */
  private lease: Lease | undefined = undefined;
  private unlock: (() => void) | undefined = undefined;
  private conflicts = 0;

  constructor(parts: WriteParts<K, V>, operation: Operation<K, V, unknown>, keys?: KeptKeys<K, V>) {
    this.parts = parts;
    this.keys = keys;
    this.ids = operation.keyed.map(([id]) => checkStoreId(id));
    this.isBlind = operation.isBlind === true;
  }

  open(): Promise<void> | undefined {
    if (this.parts.locksAcrossNodes) return this.lockAndRead();
    return this.isBlind ? undefined : this.read(this.ids);
  }

  peek(id: unknown): V | undefined {
    return this.live(id)?.value as V | undefined;
  }

  access(id: unknown): void {
    const record = this.live(id);
    if (record) this.parts.reads.readRecord(record.key as K, record, {});
  }

  keepingTags(id: unknown, options: EntryOptions): EntryOptions {
    const tags = options.tags ?? this.live(id)?.tags;
    return { ttl: options.ttl, tags: tags?.length ? tags : undefined };
  }

  load(key: K, id: unknown): Promise<HandedOff<V>> {
    return this.parts.loading.loadForLockHolder(key, id, (lease) => {
      void this.lease?.release();
      this.lease = lease;
    });
  }

  check(edits: readonly Change<K, V>[]): void {
    const { connection } = this.parts.remote;
    for (const { id, key, value } of edits) {
      if (value !== undefined) connection.check(id as StoreId, { ...UNTIMED, key, value });
    }
  }

  async commit(changes: readonly Change<K, V>[], effects: Effects<K>): Promise<boolean> {
    const { lifetimes, publisher, remote } = this.parts;
    const unmade = new Set(changes.filter(({ isLoaded }) => !isLoaded || this.lease));
    const events = new EventBatch(publisher, effects);
    try {
      const unseen = this.isBlind ? changes.filter((change) => lifetimes.needsOld(change)) : [];
      if (unseen.length > 0) await this.read(unseen.map(({ id }) => id as StoreId));
      // A blind change stands whatever is there, and only its deadline has to be worked out again.
      while (unmade.size > 0) {
        const { hasConflict, failure } = await this.send(unmade, events);
        if (failure) remote.health.rethrow(failure);
        if (hasConflict && !this.isBlind) break;
      }
    } catch (error) {
      if (this.parts.writer) await this.discard(unmade);
      throw error;
    } finally {
      events.publish();
    }
    return unmade.size === 0 || this.beforeRetry();
  }

  close(): Promise<unknown> | undefined {
    void this.lease?.release();
    this.unlock?.();
    return this.parts.remote.touches.sendUrgent();
  }

  /** Sends the changes, or the first of them, and takes those that are done with out of `unmade`. */
  private async send(unmade: Set<Change<K, V>>, events: EventBatch<K, V>) {
    const { remote, loading, publisher } = this.parts;
    let changes = [...unmade];
    if (
      changes.length > DELETIONS_AT_ONCE &&
      publisher.wantsPrevious &&
      changes.every(isDeletion)
    ) {
      changes = changes.slice(0, DELETIONS_AT_ONCE);
    }
    const commits = changes.map((change) => this.commitOf(change));
    const results = await remote.commit(commits);
    let hasConflict = false;
    let failure: Error | undefined;
    for (let at = 0; at < changes.length; at++) {
      const [change, result] = [changes[at], results[at]];
      if (result.status === 'conflict') {
        this.seen?.set(change.id, result.current);
        if (change.isLoaded) unmade.delete(change);
        else hasConflict = true;
        continue;
      }
      revokeOwn(loading, change.id);
      if (result.status === 'failed') failure ??= result.error;
      else if (unmade.delete(change)) events.add([change, commits[at].entry, result]);
    }
    return { hasConflict, failure };
  }

  private commitOf(change: Change<K, V>): Commit {
    const { lifetimes, publisher, locksAcrossNodes } = this.parts;
    const { id, weight, isLoaded } = change;
    const old = this.seen?.get(id);
    // Under a lock only a load can have come between, and what the writer has taken is newer.
    const isConditional = this.seen?.has(id) && (isLoaded || !locksAcrossNodes);
    return {
      id: id as StoreId,
      entry: lifetimes.entryFor(this.keys?.restore([change])[0] ?? change, old),
      weight,
      ifVersion: isConditional ? (old?.version ?? null) : undefined,
      lease: isLoaded ? this.lease : undefined,
      returnPrevious: publisher.wantsPrevious,
    };
  }

  private async beforeRetry(): Promise<false> {
    if (++this.conflicts <= PROMPT_RETRIES) return false;
    await backOff(this.conflicts - 1);
    await this.read(this.ids);
    return false;
  }

  /** What the writer has taken and the store has not must not leave its old value there. */
  private async discard(unmade: ReadonlySet<Change<K, V>>): Promise<void> {
    const ids = [...unmade].filter(({ isLoaded }) => !isLoaded).map(({ id }) => id as StoreId);
    await this.parts.remote.commit(ids.map((id) => ({ id, entry: undefined })));
    for (const id of ids) revokeOwn(this.parts.loading, id);
  }

  private async lockAndRead(): Promise<void> {
    const { remote } = this.parts;
    this.unlock = await lockAcrossNodes(remote.connection, this.ids).catch((error) => {
      for (const id of this.ids) remote.invalidate(id);
      return remote.health.rethrow(error);
    });
    if (!this.isBlind) await this.read(this.ids);
  }

  private async read(ids: readonly StoreId[]): Promise<void> {
    const records = await this.parts.remote.peek(ids);
    this.seen ??= new Map();
    for (let at = 0; at < ids.length; at++) this.seen.set(ids[at], records[at]);
  }

  private live(id: unknown): StoreRecord | undefined {
    const record = this.seen?.get(id);
    return this.parts.lifetimes.isLive(record) ? record : undefined;
  }
}

const isDeletion = ({ value }: { readonly value: unknown }): boolean => value === undefined;
