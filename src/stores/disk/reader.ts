import { NewerFormatError, StoreError } from '../errors.js';
import type { LeaseResult, StoreId, StoreRecord } from '../store.js';
import { BATCH_SIZE, Budget, nextTurn } from './batches.js';
import {
  cacheAt,
  type Item,
  identityOf,
  listedPlace,
  type Place,
  placeIn,
  tagPrefix,
} from './records.js';
import { keyOf, ROW, within } from './rows.js';
import type { Session } from './session.js';

/** Reads records, a batch at a time: by id, all of them, or the hottest. */
export class Reader {
  readonly #session: Session;
  #hasReportedNewer = false;

  constructor(session: Session) {
    this.#session = session;
  }

  async read(ids: readonly StoreId[]): Promise<(StoreRecord | undefined)[]> {
    const session = this.#session;
    const records: (StoreRecord | undefined)[] = [];
    while (records.length < ids.length) {
      if (records.length > 0) await nextTurn();
      const next = ids.slice(records.length, records.length + BATCH_SIZE);
      const items = this.#findBatch(next, (id) => session.targetOf(id).place);
      for (const item of items) {
        if (item?.kind === 'record') session.noteUse(item.encodedId, item.place);
      }
      records.push(...(await this.decode(items, next)));
    }
    return records;
  }

  async lease(id: StoreId, seen: string | null, tags: readonly string[]): Promise<LeaseResult> {
    const session = this.#session;
    const { encodedId, place } = session.targetOf(id);
    // News of an earlier change, if it came during the load, would stop that from storing.
    session.catchUp();
    // Granted from the same snapshot as the record, so that no change falls between the two.
    const [item, lease] = session.folder.read(
      () => [session.records.find(place, true), session.leases.grant(encodedId, tags)] as const,
    );
    const [current] = await this.decode([item], [id]);
    if (!current || current.version === seen) return { status: 'granted', lease };
    await lease.release();
    session.noteUse(encodedId, place);
    return { status: 'changed', current };
  }

  /** One batch of a scan, and the key after which the next begins, if any. */
  async page(
    tag: string | undefined,
    after: Buffer | undefined,
    withValues: boolean,
  ): Promise<{ records: StoreRecord[]; last: Buffer | undefined }> {
    const { folder, cache } = this.#session;
    const prefix = tag === undefined ? keyOf(ROW.record, cache) : tagPrefix(cache, tag);
    const range = { ...within(prefix, after), limit: BATCH_SIZE };
    const keys = folder.read(() => [...folder.table.getKeys(range)]);
    const items = this.#findBatch(keys, (key) => listedPlace(cache, key), withValues);
    const records = (await this.decode(items, undefined, withValues))
      .filter((record) => record !== undefined)
      .filter(({ tags }) => tag === undefined || tags.includes(tag));
    const isEnd = items.length === keys.length && keys.length < BATCH_SIZE;
    return { records, last: isEnd ? undefined : keys[items.length - 1] };
  }

  async *hottest(limit: number): AsyncGenerator<StoreRecord[]> {
    const { folder, cache } = this.#session;
    const { start: end, end: top } = within(keyOf(ROW.use));
    for (let start = top, left = limit; left > 0; ) {
      if (start !== top) await nextTurn();
      const range = { start, end, reverse: true, exclusiveStart: true, limit: BATCH_SIZE };
      const keys = folder.read(() => [...folder.table.getKeys(range)]);
      if (keys.length === 0) break;
      const own = keys.filter((key) => cacheAt(placeIn(key)).equals(cache));
      const items = this.#findBatch(own.slice(0, left), placeIn);
      start = items.length < own.length ? own[items.length - 1] : keys[keys.length - 1];
      const records = (await this.decode(items)).filter((record) => record !== undefined);
      left -= records.length;
      yield records;
    }
  }

  /** Gives `undefined` for what is past its time or unreadable, and removes what is damaged. */
  async decode(
    items: readonly (Item | undefined)[],
    ids?: readonly StoreId[],
    withValues = true,
  ): Promise<(StoreRecord | undefined)[]> {
    const { owner } = this.#session;
    const now = owner.now();
    const removals: Promise<void>[] = [];
    const records = items.map((item, index) => {
      const record = item && this.#session.decode(item, ids?.[index], withValues);
      if (!item || !record) return undefined;
      if (!(record instanceof StoreError)) return record.keepUntil > now ? record : undefined;
      if (record instanceof NewerFormatError) this.#reportNewer(record);
      else removals.push(this.#discard(item, record).catch((error) => owner.onError(error)));
      return undefined;
    });
    if (removals.length > 0) await Promise.all(removals);
    return records;
  }

  /** Finds the first of these in one snapshot: as many as make a batch, and at least one. */
  #findBatch<Name>(
    names: readonly Name[],
    placeOf: (name: Name) => Place,
    withValues = true,
  ): (Item | undefined)[] {
    const session = this.#session;
    const budget = new Budget();
    const items: (Item | undefined)[] = [];
    session.folder.read(() => {
      while (items.length < names.length && !budget.isSpent) {
        const item = session.records.find(placeOf(names[items.length]), withValues);
        budget.spend(session.bytesOf(item));
        items.push(item);
      }
    });
    return items;
  }

  #reportNewer(error: NewerFormatError): void {
    if (!this.#hasReportedNewer) this.#session.owner.onError(error);
    this.#hasReportedNewer = true;
  }

  /** Of all who met the damage, the one who removes it reports it. */
  async #discard(item: Item, error: StoreError): Promise<void> {
    const damaged = { place: item.place, identity: identityOf(item) };
    if (await this.#session.transact('discard', () => damaged)) this.#session.owner.onError(error);
  }
}
