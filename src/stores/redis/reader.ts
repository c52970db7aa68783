import { StoreError } from '../errors.js';
import { decodeId, encodeId } from '../ids.js';
import { encodeTag } from '../record-format.js';
import type { StoreId, StoreRecord } from '../store.js';
import { Batcher } from './batcher.js';
import { withDeadline } from './deadline.js';
import type { Keyspace } from './keyspace.js';
import { type Partition, toStoreError } from './partition.js';
import { READ, SCAN_TAGGED } from './scripts.js';

const SCAN_COUNT = 1_000;

interface Request {
  readonly id: StoreId;
  readonly encodedId: string;
  record: StoreRecord | undefined;
}

/** Reads records, by id or all of them. */
export class Reader {
  readonly #keyspace: Keyspace;
  readonly #reads: Batcher<Request>;
  /**
   * `MGET` is faster than a script, but cannot check a record against its tags' indexes, and a
   * Cluster client may send it to a replica. So it serves one server, until a tag is seen.
   */
  #needsScript: boolean;

  constructor(keyspace: Keyspace) {
    this.#keyspace = keyspace;
    this.#reads = new Batcher(keyspace, (partition, batch) => this.#readBatch(partition, batch));
    this.#needsScript = keyspace.settings.driver.isCluster;
  }

  async read(ids: readonly StoreId[]): Promise<(StoreRecord | undefined)[]> {
    const starting = this.#keyspace.enter();
    if (starting) await starting;
    const requests = ids.map((id): Request => ({ id, encodedId: encodeId(id), record: undefined }));
    await this.#reads.add(requests);
    return requests.map(({ record }) => record);
  }

  async *scan(tag: string | undefined): AsyncGenerator<StoreRecord[]> {
    // SCAN may give a key twice.
    const seen = new Set<string>();
    for await (const encodedIds of tag === undefined ? this.scanIds() : this.#scanTagged(tag)) {
      const unseen = encodedIds.filter((id) => !seen.has(id) && seen.add(id));
      const records = (await this.read(unseen.flatMap(idOrNothing))).filter(
        (record): record is StoreRecord =>
          !!record && (tag === undefined || record.tags.includes(tag)),
      );
      if (records.length > 0) yield records;
    }
  }

  /** Asks the servers rather than an index of our own, which Redis would be free to evict. */
  async *scanIds(): AsyncGenerator<string[]> {
    const { layout, settings } = this.#keyspace;
    await this.#keyspace.enter();
    // With a server down, its part of the cache would pass for empty.
    await this.#keyspace.inEachPartition((partition) => partition.run(READ, []));
    for (const server of settings.driver.servers()) {
      let cursor = '0';
      do {
        const page = server.scan(cursor, layout.pattern, SCAN_COUNT);
        const [next, keys] = await withDeadline(page, settings.timeout).catch((cause) => {
          throw toStoreError(cause);
        });
        cursor = next;
        if (keys.length > 0) yield keys.map((key) => layout.idIn(key));
      } while (cursor !== '0');
    }
  }

  async *#scanTagged(tag: string): AsyncGenerator<string[]> {
    await this.#keyspace.enter();
    for (const partition of this.#keyspace.partitions) {
      let cursor = '0';
      do {
        const args = [encodeTag(tag), cursor, `${SCAN_COUNT}`];
        const [next, ids] = await partition.run<[Buffer, Buffer[]]>(SCAN_TAGGED, args);
        cursor = next.toString();
        if (ids.length > 0) yield ids.map(String);
      } while (cursor !== '0');
    }
  }

  async #readBatch(partition: Partition, batch: readonly Request[]): Promise<void> {
    const { format, owner } = this.#keyspace;
    const encodedIds = batch.map(({ encodedId }) => encodedId);
    const usesScript = this.#needsScript;
    const reply = await (usesScript
      ? partition.run<(Buffer | null)[]>(READ, encodedIds)
      : partition.getMany(encodedIds));
    const now = owner.now();
    for (let index = 0; index < batch.length; index++) {
      const { id, encodedId } = batch[index];
      const bytes = reply[index];
      if (bytes === null) continue;
      const record = format.decode(id, bytes);
      if (record instanceof StoreError) {
        await this.#keyspace
          .reject(encodedId, bytes, record)
          .catch((error) => owner.onError(error));
      } else if (!usesScript && record.tags.length > 0) {
        this.#needsScript = true;
        return this.#readBatch(partition, batch.slice(index));
      } else if (record.keepUntil > now) {
        batch[index].record = record;
      }
    }
  }
}

/** A key that someone else put among ours names no entry. */
function idOrNothing(encodedId: string): StoreId[] {
  try {
    return [decodeId(encodedId)];
  } catch {
    return [];
  }
}
