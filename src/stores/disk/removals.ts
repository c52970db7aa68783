// Removal of many records at once: by tag, all of them, the expired, and those that make room.
import { StoreFullError } from '../errors.js';
import { decodeId } from '../ids.js';
import { keepUntilOf, tagsOf } from '../record-format.js';
import type { StoreRecord } from '../store.js';
import { EVERYTHING, type Subject, tagSubject } from './change-log.js';
import type { Range } from './lmdb.js';
import { keyOf, numberBytes, ROW, within } from './rows.js';
import { BATCH_SIZE, type Session } from './session.js';
import { cacheAt, type Intact, type Item, listedPlace, placeIn, tagPrefix } from './shelf.js';

export async function deleteByTag(
  session: Session,
  tag: string,
  onDeleted: (records: readonly StoreRecord[]) => void,
): Promise<void> {
  await removeListed(session, tagPrefix(session.cache, tag), tagSubject(tag), (items) => {
    const now = session.owner.now();
    const live: Item[] = [];
    for (const item of items) {
      if (item.kind === 'record' && !tagsOf(item.bytes).includes(tag)) continue;
      if (isExpired(item, now)) {
        drop(session, item, 'expired');
        continue;
      }
      session.shelf.remove(item);
      if (item.kind === 'record') session.announce(item.encodedId);
      live.push(item);
    }
    session.afterCommit(() => {
      const records = session.decodeRemoved(live);
      if (records.length > 0) onDeleted(records);
    });
  });
}

export function clear(session: Session): Promise<void> {
  return removeListed(session, keyOf(ROW.record, session.cache), EVERYTHING, (items) => {
    for (const item of items) session.shelf.remove(item);
  });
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

/** Hands `remove` the records whose ids end the keys under `prefix`, a transaction at a time. */
async function removeListed(
  session: Session,
  prefix: Buffer,
  subject: Subject,
  remove: (items: Item[]) => void,
): Promise<void> {
  const { table } = session.folder;
  let newer: Intact | undefined;
  let after: Buffer | undefined;
  do {
    after = await session.transact(() => {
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
      remove(items);
      session.announce(subject);
      return keys[BATCH_SIZE - 1];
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
