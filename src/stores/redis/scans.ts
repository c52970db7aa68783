// Listing by cursor. A cursor covers only what stayed on its server throughout, so a listing begins
// again if a reshard or a failover has moved a partition meanwhile. It may give a thing twice.
import { createHash } from 'node:crypto';
import { decodeId } from '../ids.js';
import { encodeTag } from '../record-format.js';
import type { StoreRecord } from '../store.js';
import { withDeadline } from './deadline.js';
import { toStoreError } from './failures.js';
import type { Keyspace } from './keyspace.js';
import { INDEX, RECORD } from './layout.js';
import { BATCH_BYTES, inBatches, lengthOf, SMALLEST_PAGE } from './limits.js';
import type { Partition } from './partition.js';
import { idOf } from './pruner.js';
import type { Reader, Request } from './reader.js';
import { LOCATE, SCAN_INDEX } from './scripts/bulk.js';

/** How many keys a page looks at. The first is small, since it shows how long they are. */
const SCAN_COUNT = { first: 64, most: 1_000 };
/** A listing remembers a longer id by its digest. */
const LONGEST_REMEMBERED = 128;

/** Some of a partition's records by their encoded ids, and of its indexes by their keys' ends. */
export interface Listing {
  readonly partition: Partition;
  readonly ids: string[];
  readonly indexes: string[];
}

export async function* scanRecords(
  keyspace: Keyspace,
  reader: Reader,
  tag: string | undefined,
  withValues: boolean,
): AsyncGenerator<StoreRecord[]> {
  await keyspace.enter();
  const seen = new Set<string>();
  const listings = tag === undefined ? scanKeys(keyspace) : scanTag(keyspace, encodeTag(tag));
  for await (const { partition, ids } of listings) {
    const unseen = ids.filter((id) => seen.size < seen.add(shortened(id)).size);
    for (const batch of inBatches(unseen, lengthOf)) {
      for (const requests = batch.flatMap(requestOrNothing); requests.length > 0; ) {
        await keyspace.enter();
        const records = requests
          .splice(0, await reader.readSome(partition, requests, withValues))
          .flatMap(({ record }) => record ?? [])
          .filter(({ tags }) => tag === undefined || tags.includes(tag));
        if (records.length > 0) yield records;
      }
    }
  }
}

/** Asks the servers rather than an index of our own, which Redis would be free to evict. */
export async function* scanKeys(keyspace: Keyspace): AsyncGenerator<Listing> {
  const { layout, settings } = keyspace;
  // This also fails if a server is down, whose part of the cache would pass for empty.
  for (let before: string | undefined; ; ) {
    const placement = await locate(keyspace);
    if (placement === before) return;
    before = placement;
    for (const server of settings.driver.servers()) {
      let cursor = '0';
      let count = SCAN_COUNT.first;
      do {
        const page = server.scan(cursor, layout.pattern, count);
        const [next, keys] = await withDeadline(page, settings.timeout).catch((cause) => {
          throw toStoreError(cause);
        });
        cursor = next;
        count = pageSizeFor(keys);
        yield* sortKeys(keyspace, keys);
      } while (cursor !== '0');
    }
  }
}

/** The encoded ids of a tag's records (`r`) or leases (`l`). */
export async function* scanIndex(
  partition: Partition,
  encodedTag: string,
  kind: 'r' | 'l',
): AsyncGenerator<string[]> {
  const keys = [partition.root + INDEX + encodedTag];
  for (let cursor = '0', origin = ''; ; ) {
    const args = [cursor, `${kind}:*`];
    const [next, server, members] = await partition.run<[Buffer, Buffer, Buffer[]]>(
      SCAN_INDEX,
      keys,
      args,
    );
    if (members.length > 0) yield members.map(idOf);
    const hasMoved = cursor !== '0' && `${server}` !== origin;
    origin = `${server}`;
    cursor = hasMoved ? '0' : `${next}`;
    if (cursor === '0' && !hasMoved) return;
  }
}

async function* scanTag(keyspace: Keyspace, encodedTag: string): AsyncGenerator<Listing> {
  for (const partition of keyspace.partitions) {
    for await (const ids of scanIndex(partition, encodedTag, 'r')) {
      yield { partition, ids, indexes: [] };
    }
  }
}

function pageSizeFor(keys: readonly string[]): number {
  const meanLength = keys.reduce((sum, key) => sum + key.length, 0) / (keys.length || 1);
  return Math.min(SCAN_COUNT.most, Math.max(SMALLEST_PAGE, Math.floor(BATCH_BYTES / meanLength)));
}

function shortened(encodedId: string): string {
  if (encodedId.length <= LONGEST_REMEMBERED) return encodedId;
  return `~${createHash('sha256').update(encodedId).digest('base64')}`;
}

async function locate(keyspace: Keyspace): Promise<string> {
  const servers: unknown[] = [];
  await keyspace.inEachPartition(async (partition) => {
    [servers[partition.index]] = await keyspace.change(partition, LOCATE, [], []);
  });
  return servers.join();
}

function sortKeys({ layout, partitions }: Keyspace, keys: readonly string[]): Iterable<Listing> {
  const listings = new Map<string, Listing>();
  for (const key of keys) {
    const [root, rest] = layout.split(key);
    let listing = listings.get(root);
    if (!listing) {
      const partition = partitions[layout.roots.indexOf(root)];
      if (!partition) continue;
      listing = { partition, ids: [], indexes: [] };
      listings.set(root, listing);
    }
    if (rest.startsWith(RECORD)) listing.ids.push(rest.slice(RECORD.length));
    else if (rest.startsWith(INDEX)) listing.indexes.push(rest);
  }
  return listings.values();
}

/** A key that someone else put among ours names no entry. */
function requestOrNothing(encodedId: string): Request[] {
  try {
    return [{ id: decodeId(encodedId), encodedId, record: undefined }];
  } catch {
    return [];
  }
}
