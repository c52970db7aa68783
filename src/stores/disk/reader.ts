import { NewerFormatError, StoreError } from '../errors.js';
import { encodeId } from '../ids.js';
import { versionOf } from '../record-format.js';
import type { LeaseResult, StoreId, StoreRecord } from '../store.js';
import { keyOf, ROW, within } from './rows.js';
import { BATCH_SIZE, type Session } from './session.js';
import { cacheAt, type Item, listedPlace, type Place, placeIn, tagPrefix } from './shelf.js';

/** Reads records: by id, all of them, or the hottest. */
export class Reader {
  readonly #session: Session;
  #hasReportedNewer = false;

  constructor(session: Session) {
    this.#session = session;
  }

  read(ids: readonly StoreId[]): Promise<(StoreRecord | undefined)[]> {
    const session = this.#session;
    const places = ids.map(encodeId).map((encodedId) => session.placeOf(encodedId));
    const items = this.#find(places);
    for (const item of items)
      if (item?.kind === 'record') session.noteUse(item.encodedId, item.place);
    return this.decode(items, ids);
  }

  async lease(id: StoreId, seen: string | null, tags: readonly string[]): Promise<LeaseResult> {
    const session = this.#session;
    const encodedId = encodeId(id);
    const place = session.placeOf(encodedId);
    // News of an earlier change, if it came during the load, would stop that from storing.
    session.catchUp();
    // Granted from the same snapshot as the record, so that no change falls between the two.
    const [item, lease] = session.folder.read(() => {
      const found = session.shelf.find(place);
      const version = found?.kind === 'record' ? versionOf(found.bytes) : undefined;
      return [found, session.leases.grant(encodedId, version, tags)] as const;
    });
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
  ): Promise<{ records: StoreRecord[]; last?: Buffer }> {
    const { folder, cache } = this.#session;
    const prefix = tag === undefined ? keyOf(ROW.record, cache) : tagPrefix(cache, tag);
    const range = { ...within(prefix, after), limit: BATCH_SIZE };
    const keys = folder.read(() => [...folder.table.getKeys(range)]);
    const listed = await this.#readPlaces(
      keys.map((key) => listedPlace(cache, key)),
      withValues,
    );
    const records = listed.filter(({ tags }) => tag === undefined || tags.includes(tag));
    return keys.length === BATCH_SIZE ? { records, last: keys[BATCH_SIZE - 1] } : { records };
  }

  async hottest(limit: number): Promise<StoreRecord[]> {
    const { folder, cache } = this.#session;
    const { start: end, end: top } = within(keyOf(ROW.use));
    const records: StoreRecord[] = [];
    for (let start = top; records.length < limit; ) {
      const range = { start, end, reverse: true, exclusiveStart: true, limit: BATCH_SIZE };
      const keys = folder.read(() => [...folder.table.getKeys(range)]);
      if (keys.length === 0) break;
      start = keys[keys.length - 1];
      const places = keys.map(placeIn).filter((place) => cacheAt(place).equals(cache));
      records.push(...(await this.#readPlaces(places)));
    }
    return records.slice(0, limit);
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

  #find(places: readonly Place[]): (Item | undefined)[] {
    const { folder, shelf } = this.#session;
    return folder.read(() => places.map((place) => shelf.find(place)));
  }

  async #readPlaces(places: readonly Place[], withValues = true): Promise<StoreRecord[]> {
    return (await this.decode(this.#find(places), undefined, withValues)).filter(
      (record) => record !== undefined,
    );
  }

  #reportNewer(error: NewerFormatError): void {
    if (!this.#hasReportedNewer) this.#session.owner.onError(error);
    this.#hasReportedNewer = true;
  }

  /** Of all who met the damage, the one who removes it reports it. */
  #discard(item: Item, error: StoreError): Promise<void> {
    const session = this.#session;
    return session.transact(() => {
      const current = session.shelf.find(item.place);
      if (!current || identityOf(current) !== identityOf(item)) return;
      session.shelf.remove(current);
      session.afterCommit(() => session.owner.onError(error));
    });
  }
}

const identityOf = (item: Item) => (item.kind === 'record' ? versionOf(item.bytes) : item.kind);
