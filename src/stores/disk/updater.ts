import { describe } from '../../support/wording.js';
import { StoreFullError } from '../errors.js';
import { expiresAtOf, uniqueToken } from '../record-format.js';
import type { CommitResult, StoreChange, StoreId, StoreTouch } from '../store.js';
import { batchesOf, TAG_WEIGHT } from './batches.js';
import { fullOfNewer } from './failures.js';
import type { Reader } from './reader.js';
import { type Packed, pack } from './records.js';
import { makeRoom } from './removals.js';
import type { Session } from './session.js';
import type { Change, ChangeOutcome, Target } from './transaction/by-id.js';

interface Prepared extends Target {
  readonly change: StoreChange;
  readonly position: number;
  readonly version: string;
  readonly packed: Packed | undefined;
  /** What it costs to encode and to index. */
  readonly bytes: number;
  insists: boolean;
}

/** Changes records by id. */
export class Updater {
  readonly #session: Session;
  readonly #reader: Reader;

  constructor(session: Session, reader: Reader) {
    this.#session = session;
    this.#reader = reader;
  }

  /** Rejects only if the file is found lost before anything is sent. */
  async commit(changes: readonly StoreChange[]): Promise<CommitResult[]> {
    this.#session.folder.check();
    const results = new Array<CommitResult>(changes.length);
    for await (const batch of batchesOf(this.#prepare(changes, results), ({ bytes }) => bytes)) {
      try {
        for (let rest = batch; rest.length > 0; ) rest = await this.#send(rest, results);
      } catch (error) {
        for (const { position } of batch) {
          results[position] ??= { status: 'failed', error: error as Error };
        }
      }
    }
    return results;
  }

  async touch(touches: readonly StoreTouch[]): Promise<void> {
    const session = this.#session;
    const targeted = touches.map(
      ({ id, version, expiresAt, writeExpiresAt, keepUntil, onlyLater }) => ({
        ...session.targetOf(id),
        version,
        expiresAt,
        writeExpiresAt,
        keepUntil,
        onlyLater,
      }),
    );
    for await (const batch of batchesOf(targeted)) {
      while (batch.length > 0) {
        batch.splice(0, await session.transact('touch', () => batch, { count: batch.length }));
      }
    }
  }

  async expire(id: StoreId, grace: number): Promise<boolean> {
    const session = this.#session;
    const input = { ...session.targetOf(id), version: uniqueToken(), grace };
    const wasFresh = await session.transact('expire', () => input);
    if (wasFresh === 'newer') throw session.format.newer(id);
    return wasFresh;
  }

  async markHot(ids: readonly StoreId[]): Promise<void> {
    const session = this.#session;
    for await (const batch of batchesOf([...ids].reverse())) {
      const places = batch.map((id) => session.targetOf(id).place);
      await session.transact('markUsed', () => places, { count: places.length });
    }
  }

  /** Encodes each change as its batch is made up. One that cannot be stored fails alone. */
  *#prepare(changes: readonly StoreChange[], results: CommitResult[]): Generator<Prepared> {
    const { format, settings } = this.#session;
    for (const [position, change] of changes.entries()) {
      try {
        const { id, entry } = change;
        const target = this.#session.targetOf(id);
        const version = uniqueToken();
        const record = entry && format.encode(id, entry, version);
        const packed = record && pack(target.encodedId, record);
        if (packed) checkFits(id, packed.footprint, settings.maximumBytes);
        const bytes = record ? format.expandedLength(record) + entry.tags.length * TAG_WEIGHT : 0;
        yield { ...target, change, position, version, packed, bytes, insists: false };
      } catch (error) {
        results[position] = { status: 'failed', error: error as Error };
      }
    }
  }

  /** Runs one transaction, and returns the changes that need another. */
  async #send(batch: Prepared[], results: CommitResult[]): Promise<Prepared[]> {
    const session = this.#session;
    const outcomes = await session.transact(
      'commit',
      () => batch.map((each) => this.#toChange(each)),
      {
        count: batch.length,
        bytes: batch.reduce((sum, { packed }) => sum + (packed?.row.length ?? 0), 0),
      },
    );
    const costOf = ([, outcome]: [number, ChangeOutcome]) =>
      'old' in outcome ? session.bytesOf(outcome.old) : 0;
    for await (const part of batchesOf(outcomes.entries(), costOf)) {
      for (const [index, outcome] of part) {
        const each = batch[index];
        if (outcome.status !== 'crowded') {
          results[each.position] = await this.#result(each, outcome);
          continue;
        }
        // This spent the budget, so it is the last outcome.
        await makeRoom(session, { bytes: outcome.bytes, spare: each.place }, outcome.shortfall);
        each.insists = true;
        return batch.slice(index);
      }
    }
    return batch.slice(outcomes.length);
  }

  #toChange({ change, encodedId, place, packed, insists }: Prepared): Change {
    const { entry, ifVersion, returnPrevious = false } = change;
    const lease =
      change.lease && (this.#session.leases.prove(change.lease, entry?.tags) ?? 'revoked');
    return { encodedId, place, packed, ifVersion, lease, returnPrevious, insists };
  }

  async #result(
    { change, version }: Prepared,
    outcome: Exclude<ChangeOutcome, { status: 'crowded' }>,
  ): Promise<CommitResult> {
    const session = this.#session;
    if (!('old' in outcome)) {
      const isFull = outcome.status === 'full';
      const error = isFull ? fullOfNewer(session.folder.path) : session.format.newer(change.id);
      return { status: 'failed', error };
    }
    const { status, old } = outcome;
    if (status === 'conflict') {
      return { status, current: (await this.#reader.decode([old], [change.id]))[0] };
    }
    if (old && change.returnPrevious) {
      const previous = session.decodeRemoved(old);
      return { status, version, previousExpiresAt: previous?.expiresAt, previous };
    }
    const previousExpiresAt = old?.kind === 'record' ? expiresAtOf(old.bytes) : undefined;
    return { status, version, previousExpiresAt, previous: undefined };
  }
}

export function checkFits(id: StoreId, footprint: number, maximumBytes: number): void {
  if (footprint <= maximumBytes) return;
  throw new StoreFullError(
    `The entry of ${describe(id)} takes ${footprint} bytes on disk, more than all of ` +
      `maximumBytes (${maximumBytes}). Raise that, or store less.`,
  );
}
