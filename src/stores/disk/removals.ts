// Calls that remove or expire many records, a transaction at a time.
import { decodeId } from '../ids.js';
import { uniqueToken } from '../record-format.js';
import type { StoreRecord } from '../store.js';
import { dueRange } from './records.js';
import type { Session } from './session.js';
import type { Page } from './transaction/by-index.js';
import type { Need } from './transaction/eviction.js';

export async function deleteByTag(
  session: Session,
  tag: string,
  onDeleted: (records: readonly StoreRecord[]) => void,
  withValues: boolean,
): Promise<void> {
  await eachPage(
    session,
    (after) => session.transact('deleteByTag', () => ({ tag, after, withValues })),
    async (items) => {
      for await (const records of session.decodeAllRemoved(items, withValues)) {
        await onDeleted(records);
      }
    },
  );
}

export async function expireByTag(session: Session, tag: string, grace: number): Promise<number> {
  const version = uniqueToken();
  let count = 0;
  await eachPage(
    session,
    (after) => session.transact('expireByTag', () => ({ tag, after, version, grace })),
    (results) => {
      count += results.filter((wasFresh) => wasFresh).length;
    },
  );
  return count;
}

export function clear(session: Session): Promise<void> {
  return eachPage(session, (after) => session.transact('clear', () => ({ after })));
}

/**
 * Removes the expired, and whatever is over the bound. Returns how far this cache's clock is ahead
 * of the machine's, if that made it spare another process's records.
 */
export async function sweep(session: Session): Promise<number | undefined> {
  const { folder, records, settings, cache } = session;
  await session.recordUses();
  const until = session.owner.now();
  let skew: number | undefined;
  // Looking first spares an idle store a flush.
  const range = { ...dueRange(cache, until), limit: 1 };
  if (folder.read(() => [...folder.table.getKeys(range)]).length > 0) {
    await session.transact('tick', () => undefined);
    let after: Buffer | undefined;
    do {
      const swept = await session.transact('sweep', () => ({ until, after }));
      skew = swept.skew ?? skew;
      after = swept.last;
    } while (after);
  }
  await makeRoom(
    session,
    { bytes: 0 },
    folder.read(() => records.totalBytes) - settings.maximumBytes,
  );
  return skew;
}

/** Evicts until the need is met, or until it has freed `most` and others have taken that. */
export async function makeRoom(session: Session, need: Need, most: number): Promise<void> {
  for (let freed = 0; freed < most; ) {
    const result = await session.transact('evict', () => need);
    if (result.room !== 'crowded') return;
    freed += result.freed;
  }
}

/** Records in a newer format are left alone, and fail the call once the rest is done. */
async function eachPage<Result>(
  session: Session,
  next: (after: Buffer | undefined) => Promise<Page<Result>>,
  onResults?: (results: Result[]) => void | Promise<void>,
): Promise<void> {
  let newer: string | undefined;
  let after: Buffer | undefined;
  do {
    const page = await next(after);
    await onResults?.(page.results);
    newer ??= page.newer;
    after = page.last;
  } while (after);
  if (newer !== undefined) throw session.format.newer(decodeId(newer));
}
