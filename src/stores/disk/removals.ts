// Removal of many records at once: by tag, all of them, the expired, and those that make room.
import { StoreFullError } from '../errors.js';
import { decodeId, encodeId } from '../ids.js';
import { expiresAtOf, keepUntilOf, markExpired, tagsOf, uniqueToken } from '../record-format.js';
import type { StoreId, StoreRecord } from '../store.js';
import { EVERYTHING, type Subject, tagSubject } from './change-log.js';
import type { Range } from './lmdb.js';
import { keyOf, numberBytes, ROW, within } from './rows.js';
import { BATCH_SIZE, type Session } from './session.js';
import { cacheAt, type Intact, type Item, listedPlace, pack, placeIn, tagPrefix } from './shelf.js';

export async function deleteByTag(
  session: Session,
  tag: string,
  onDeleted: (records: readonly StoreRecord[]) => void,
  withValues: boolean,
): Promise<void> {
  const remove = (item: Item) => {
    session.shelf.remove(item);
    if (item.kind === 'record') session.announce(item.encodedId);
    return item;
  };
  for await (const items of changeTagged(session, tag, remove)) {
    const records = session.decodeRemoved(items, withValues);
    if (records.length > 0) await onDeleted(records);
  }
}

export async function expire(session: Session, id: StoreId, grace: number): Promise<boolean> {
  const encodedId = encodeId(id);
  return session.transact(() => {
    const item = session.shelf.find(session.placeOf(encodedId));
    if (item?.kind === 'newer') throw session.format.newer(id);
    if (item?.kind === 'record' && !isExpired(item, session.owner.now())) {
      return expireItem(session, item, grace);
    }
    session.announce(encodedId);
    return false;
  });
}

export async function expireByTag(session: Session, tag: string, grace: number): Promise<number> {
  let count = 0;
  for await (const batch of changeTagged(session, tag, (item) =>
    expireItem(session, item, grace),
  )) {
    count += batch.filter((wasFresh) => wasFresh).length;
  }
  return count;
}

export async function clear(session: Session): Promise<void> {
  const remove = (items: Item[]) => {
    for (const item of items) session.shelf.remove(item);
  };
  for await (const _ of changeListed(
    session,
    keyOf(ROW.record, session.cache),
    EVERYTHING,
    remove,
  ));
}

export async function sweep(session: Session): Promise<void> {
  const { folder, shelf, settings } = session;
  // Looking first spares an idle store a flush.
  const hasWork = () => dueKeys(session, 1).length > 0 || shelf.totalBytes > settings.maximumBytes;
  let isUnfinished = session.hasUnrecordedUses || folder.read(hasWork);
  while (isUnfinished) {
    isUnfinished = await session.transact(
      () => dropExpired(session) === BATCH_SIZE || evict(session, 0, BATCH_SIZE) === BATCH_SIZE,
    );
  }
}

/** In a transaction: removes records until `footprint` more would fit, the expired first. */
export function makeRoom(session: Session, footprint: number): void {
  while (lacksRoom(session, footprint) && dropExpired(session) > 0);
  evict(session, footprint, Infinity);
  if (lacksRoom(session, footprint)) {
    throw new StoreFullError(
      `The disk store in ${session.folder.path} is full of records from a later release of ` +
        'Cortado, which this one leaves alone. Give each release its own folder.',
    );
  }
}

/** In a transaction: removes a record that no call asked to have removed, and reports it. */
export function drop(session: Session, item: Item, cause: 'expired' | 'size'): void {
  session.shelf.remove(item);
  const cache = cacheAt(item.place);
  if (cause === 'size') {
    session.broadcast(cache, item.kind === 'damaged' ? EVERYTHING : item.encodedId);
  }
  const listener = session.listenerFor(cache);
  if (!listener) return;
  session.afterCommit(() => {
    const records = listener.decodeRemoved([item]);
    if (records.length > 0) listener.owner.onRemoval(records, cause);
  });
}

export function isExpired(item: Item, now: number): boolean {
  return item.kind === 'record' && keepUntilOf(item.bytes) <= now;
}

/** In a transaction: returns whether the record was fresh. */
function expireItem(session: Session, item: Item, grace: number): boolean {
  session.shelf.remove(item);
  if (item.kind !== 'record') return false;
  const now = session.owner.now();
  const wasFresh = expiresAtOf(item.bytes) > now;
  const bytes = markExpired(item.bytes, uniqueToken(), now + grace);
  session.shelf.add(pack(item.place, item.encodedId, bytes));
  session.announce(item.encodedId);
  return wasFresh;
}

/** Hands `change` each live record that has a tag, and yields its results batch by batch. */
function changeTagged<Result>(
  session: Session,
  tag: string,
  change: (item: Item) => Result,
): AsyncGenerator<Result[]> {
  return changeListed(session, tagPrefix(session.cache, tag), tagSubject(tag), (items) => {
    const now = session.owner.now();
    const results: Result[] = [];
    for (const item of items) {
      if (item.kind === 'record' && !tagsOf(item.bytes).includes(tag)) continue;
      if (isExpired(item, now)) drop(session, item, 'expired');
      else results.push(change(item));
    }
    return results;
  });
}

/** Hands `change` the records whose ids end the keys under `prefix`, a transaction at a time. */
async function* changeListed<Result>(
  session: Session,
  prefix: Buffer,
  subject: Subject,
  change: (items: Item[]) => Result,
): AsyncGenerator<Result> {
  const { table } = session.folder;
  let newer: Intact | undefined;
  let after: Buffer | undefined;
  do {
    yield await session.transact(() => {
      const keys = keysIn(session, within(prefix, after), BATCH_SIZE);
      const items: Item[] = [];
      for (const key of keys) {
        const item = listedBy(session, key);
        if (item?.kind === 'newer') {
          newer = item;
          continue;
        }
        if (item) items.push(item);
        table.removeSync(key);
      }
      const result = change(items);
      session.announce(subject);
      after = keys[BATCH_SIZE - 1];
      return result;
    });
  } while (after);
  if (newer) throw session.format.newer(decodeId(newer.encodedId));
}

/** Handles one batch of the index of deadlines, and returns how many rows that was. */
function dropExpired(session: Session): number {
  const keys = dueKeys(session, BATCH_SIZE);
  const now = session.owner.now();
  for (const key of keys) {
    const item = listedBy(session, key);
    session.folder.table.removeSync(key);
    if (item && (item.kind === 'damaged' || isExpired(item, now))) drop(session, item, 'expired');
  }
  return keys.length;
}

/** Removes the least recently used records of any cache, and returns how many. */
function evict(session: Session, footprint: number, limit: number): number {
  const { shelf, folder } = session;
  let evicted = 0;
  let hasLeftAny = false;
  for (let key: Buffer | undefined; evicted < limit && lacksRoom(session, footprint); ) {
    [key] = keysIn(session, within(keyOf(ROW.use), key), 1);
    if (!key) {
      if (!hasLeftAny) shelf.resetTotal();
      break;
    }
    const item = shelf.find(placeIn(key));
    if (item?.kind === 'newer') {
      hasLeftAny = true;
      continue;
    }
    folder.table.removeSync(key);
    if (item) drop(session, item, 'size');
    evicted++;
  }
  return evicted;
}

function lacksRoom({ shelf, settings }: Session, footprint: number): boolean {
  return shelf.totalBytes + footprint > settings.maximumBytes;
}

function dueKeys(session: Session, limit: number): Buffer[] {
  const start = keyOf(ROW.due, session.cache);
  const { end } = within(keyOf(ROW.due, session.cache, numberBytes(session.owner.now())));
  return keysIn(session, { start, end }, limit);
}

function keysIn({ folder }: Session, range: Range, limit: number): Buffer[] {
  return [...folder.table.getKeys({ ...range, limit })];
}

function listedBy({ shelf, cache }: Session, key: Buffer): Item | undefined {
  return shelf.find(listedPlace(cache, key));
}
