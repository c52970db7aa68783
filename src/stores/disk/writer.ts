import { describe } from '../../support/wording.js';
import { StoreFullError } from '../errors.js';
import { encodeId } from '../ids.js';
import { AT, expiresAtOf, uniqueToken, versionOf, writeDeadlines } from '../record-format.js';
import type { CommitResult, StoreChange, StoreId, StoreTouch } from '../store.js';
import type { Reader } from './reader.js';
import { drop, isExpired, makeRoom } from './removals.js';
import { BATCH_SIZE, type Session } from './session.js';
import { type Intact, type Packed, type Place, pack } from './shelf.js';

interface Prepared {
  readonly change: StoreChange;
  readonly position: number;
  readonly encodedId: string;
  readonly place: Place;
  readonly version: string;
  readonly packed: Packed | undefined;
}

/** What a transaction did with a change, and the record that it found. */
interface Outcome {
  readonly status: 'applied' | 'conflict' | 'newer';
  readonly old?: Intact | undefined;
}

/** Changes records by id. */
export class Writer {
  readonly #session: Session;
  readonly #reader: Reader;

  constructor(session: Session, reader: Reader) {
    this.#session = session;
    this.#reader = reader;
  }

  async commit(changes: readonly StoreChange[]): Promise<CommitResult[]> {
    const results = new Array<CommitResult>(changes.length);
    const prepared: Prepared[] = [];
    for (const [position, change] of changes.entries()) {
      try {
        prepared.push(this.#prepare(change, position));
      } catch (error) {
        results[position] = { status: 'failed', error: error as Error };
        void change.lease?.release();
      }
    }
    for (const batch of batchesOf(prepared)) {
      try {
        const outcomes = await this.#session.transact(() => batch.map((each) => this.#apply(each)));
        for (const [index, each] of batch.entries()) {
          results[each.position] = await this.#result(each, outcomes[index]);
        }
      } catch (error) {
        for (const { position } of batch) {
          results[position] ??= { status: 'failed', error: error as Error };
        }
      }
    }
    return results;
  }

  async touch(touches: readonly StoreTouch[]): Promise<void> {
    const items = touches.map((touch) => ({ touch, encodedId: encodeId(touch.id) }));
    for (const batch of batchesOf(items)) {
      await this.#session.transact(() => {
        for (const { touch, encodedId } of batch) this.#move(encodedId, touch);
      });
    }
  }

  async markHot(ids: readonly StoreId[]): Promise<void> {
    const session = this.#session;
    const places = ids.map((id) => session.placeOf(encodeId(id))).reverse();
    for (const batch of batchesOf(places)) {
      await session.transact(() => {
        for (const place of batch) session.shelf.markUsed(place);
      });
    }
  }

  /** Does all that it can before the transaction, during which other processes wait. */
  #prepare(change: StoreChange, position: number): Prepared {
    const { format, settings } = this.#session;
    const { id, entry } = change;
    const encodedId = encodeId(id);
    const place = this.#session.placeOf(encodedId);
    const version = uniqueToken();
    const packed = entry && pack(place, encodedId, format.encode(id, entry, version));
    if (packed) checkFits(id, packed.footprint, settings.maximumBytes);
    return { change, position, encodedId, place, version, packed };
  }

  #apply({ change, encodedId, place, packed }: Prepared): Outcome {
    const session = this.#session;
    const { shelf, leases, owner } = session;
    const found = shelf.find(place);
    const old = found?.kind === 'record' && !isExpired(found, owner.now()) ? found : undefined;
    const version = old && versionOf(old.bytes);
    const mayStore = !change.lease || leases.spend(change.lease, version, change.entry?.tags);
    if (found?.kind === 'newer') return { status: 'newer' };
    if (!mayStore || (change.ifVersion !== undefined && change.ifVersion !== (version ?? null))) {
      return { status: 'conflict', old };
    }
    if (old) shelf.remove(old);
    else if (found) drop(session, found, 'expired');
    if (packed) {
      makeRoom(session, packed.footprint);
      shelf.add(packed);
    }
    session.announce(encodedId);
    return { status: 'applied', old };
  }

  async #result({ change, version }: Prepared, { status, old }: Outcome): Promise<CommitResult> {
    const session = this.#session;
    if (status === 'newer') return { status: 'failed', error: session.format.newer(change.id) };
    if (status === 'conflict') return { status, current: (await this.#reader.decode([old]))[0] };
    if (old && change.returnPrevious) {
      const [previous] = session.decodeRemoved([old]);
      return { status, version, previousExpiresAt: previous?.expiresAt, previous };
    }
    return {
      status,
      version,
      previousExpiresAt: old && expiresAtOf(old.bytes),
      previous: undefined,
    };
  }

  #move(encodedId: string, touch: StoreTouch): void {
    const { shelf, log, owner } = this.#session;
    const place = this.#session.placeOf(encodedId);
    const item = shelf.find(place);
    if (item?.kind !== 'record' || isExpired(item, owner.now())) return;
    if (versionOf(item.bytes) !== touch.version) return;
    if (touch.expiresAt < expiresAtOf(item.bytes)) {
      if (touch.onlyLater) return;
      log.append(encodedId);
    }
    shelf.remove(item);
    shelf.add(pack(place, encodedId, writeDeadlines(item.bytes, AT.expiresAt, touch)));
  }
}

export function checkFits(id: StoreId, footprint: number, maximumBytes: number): void {
  if (footprint <= maximumBytes) return;
  throw new StoreFullError(
    `The entry of ${describe(id)} takes ${footprint} bytes on disk, more than all of ` +
      `maximumBytes (${maximumBytes}). Raise that, or store less.`,
  );
}

function* batchesOf<Item>(items: readonly Item[]): Generator<Item[]> {
  for (let start = 0; start < items.length; start += BATCH_SIZE) {
    yield items.slice(start, start + BATCH_SIZE);
  }
}
