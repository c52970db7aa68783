// What a change does to this node's loads. The store would refuse their values anyway. They are
// revoked here too, so that a later caller does not join a load that began before the change.
import type { Loads } from '../../loading/loads.js';
import type { Flight } from './flight.js';

interface Loading<K, V> {
  readonly loads: Loads<K, V>;
  readonly flights: ReadonlyMap<unknown, Flight<K, V>>;
}

/** This node has changed the id, or may have. */
export function revokeOwn<K, V>({ loads, flights }: Loading<K, V>, id: unknown): void {
  loads.revoke(id);
  flights.get(id)?.interrupt();
}

/**
 * These ids, or all of them, have changed. A load that is acquiring will learn of it from the store.
 * A notice from another node may come late, and be of a change that the load's lease came after.
 */
export function revokeChanged<K, V>(
  { loads, flights }: Loading<K, V>,
  ids: Iterable<unknown> | undefined,
  isNotice: boolean,
): void {
  const { pauses } = loads;
  if (ids === undefined) pauses?.endAll();
  if (flights.size === 0 && !pauses) return;
  for (const id of ids ?? [...flights.keys()]) {
    pauses?.end(id);
    const flight = flights.get(id);
    if (flight === undefined || (isNotice && flight.isNewerThanNotices)) continue;
    if (flight.stage === 'loading') loads.revoke(id);
    flight.interrupt();
  }
}

/** The same for a tag, which a load may have already, or may name later. */
export function revokeTagged<K, V>(loading: Loading<K, V>, tag: string, isNotice: boolean): void {
  const { loads, flights } = loading;
  const { tagDeletions } = loads;
  const before = tagDeletions.count;
  loads.pauses?.endAll(tag);
  if (!isNotice) loads.revokeTagged(tag);
  else if (flights.size > 0) tagDeletions.add(tag);
  const tagged = [];
  for (const { load, isNewerThanNotices } of flights.values()) {
    if (isNotice && isNewerThanNotices && load.tagDeletionsBefore === before) {
      load.tagDeletionsBefore = tagDeletions.count;
    }
    if (load.tags?.includes(tag) || load.oldTags?.includes(tag)) tagged.push(load.id);
  }
  revokeChanged(loading, tagged, isNotice);
}
