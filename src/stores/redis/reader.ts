import { StoreError } from '../errors.js';
import { encodeId } from '../ids.js';
import type { StoreId, StoreRecord } from '../store.js';
import { allDone, Batcher } from './batcher.js';
import { flag, type Keyspace } from './keyspace.js';
import { INDEX, RECORD } from './layout.js';
import { BATCH_BYTES } from './limits.js';
import { MOVING, type Partition } from './partition.js';
import { IS_INDEXED, READ } from './scripts/records.js';
import { declareIndexes, linesOf, tagLinesOf } from './tag-hints.js';

/** Compressed records are decoded only until they come to this much, if the caller takes part. */
const MOST_EXPANDED = 4 * BATCH_BYTES;
/** How many records of a moving slot are asked for at a time, since their sizes are not known. */
const PARALLEL_READS = 32;

export interface Request {
  readonly id: StoreId;
  readonly encodedId: string;
  record: StoreRecord | undefined;
}

/** A record's bytes, nothing, or the tags whose indexes were not declared. */
type Found = Buffer | null | [tags: Buffer];

/** Reads records by id. */
export class Reader {
  readonly #keyspace: Keyspace;
  readonly #reads: Batcher<Request>;
  /**
   * `MGET` is faster than a script, but cannot bound its answer or check a record against its tags'
   * indexes, and a Cluster client may send it to a replica. So it serves lone reads from one server,
   * until a tag is seen.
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

  /** Answers as many of the first requests as make one batch by bytes, and says how many. */
  async readSome(
    partition: Partition,
    requests: readonly Request[],
    withValues: boolean,
    mostExpanded = MOST_EXPANDED,
  ): Promise<number> {
    const found = await this.#fetch(partition, requests, withValues);
    let count = 0;
    for (let size = 0; count < found.length && size < mostExpanded; count++) {
      const bytes = found[count];
      if (bytes === null) continue;
      size += this.#keyspace.format.expandedLength(bytes);
      const discarding = this.#accept(requests[count], bytes, withValues);
      if (discarding) await discarding;
    }
    return count;
  }

  async #readBatch(partition: Partition, batch: readonly Request[]): Promise<void> {
    if (batch.length === 1 && !this.#needsScript) {
      const [request] = batch;
      const [bytes] = await partition.getMany([partition.root + RECORD + request.encodedId]);
      const discarding = bytes && this.#accept(request, bytes, true);
      if (discarding) await discarding;
      if (!request.record?.tags.length) return;
      request.record = undefined;
      this.#needsScript = true;
    }
    for (let rest = batch; rest.length > 0; ) {
      rest = rest.slice(await this.readSome(partition, rest, true, Infinity));
    }
  }

  /** Returns a promise only if the record is unreadable, and has to be dealt with. */
  #accept(request: Request, bytes: Buffer, withValue: boolean): Promise<void> | undefined {
    const keyspace = this.#keyspace;
    const { owner } = keyspace;
    const record = keyspace.format.decode(request.id, bytes, withValue);
    if (record instanceof StoreError) {
      return keyspace.reject(request.encodedId, bytes, record).catch((e) => owner.onError(e));
    }
    if (record.tags.length > 0) keyspace.hints.note(request.encodedId, tagLinesOf(bytes));
    if (record.keepUntil > owner.now()) request.record = record;
    return undefined;
  }

  /** The bytes of the first records, and at least one. `known` has their tags, on a second try. */
  async #fetch(
    partition: Partition,
    requests: readonly Request[],
    withValues: boolean,
    known?: readonly string[],
  ): Promise<(Buffer | null)[]> {
    const { root } = partition;
    const { hints } = this.#keyspace;
    const keys = requests.map(({ encodedId }) => root + RECORD + encodedId);
    if (known) declareIndexes(keys, partition, known);
    else if (hints.latest !== '') {
      const guesses = requests.map(({ encodedId }) => hints.guess(encodedId));
      declareIndexes(keys, partition, guesses);
    }
    const args = [root, `${requests.length}`, flag(!!known), flag(!withValues)];
    const found = await partition.runUnlessMoving<Found[]>(READ, keys, args);
    if (found === MOVING) return this.#fetchApart(partition, requests, withValues);
    if (!found.some(Array.isArray)) return found as (Buffer | null)[];

    const unsure = requests.filter((_, at) => Array.isArray(found[at]));
    const tags = found.filter(Array.isArray).map(String);
    const again = await this.#fetch(partition, unsure, withValues, tags);
    const answers: (Buffer | null)[] = [];
    for (const each of found) {
      const answer = Array.isArray(each) ? again.shift() : each;
      if (answer === undefined) break;
      answers.push(answer);
    }
    return answers;
  }

  /** While a slot moves, its keys lie on two servers, and can be reached only one at a time. */
  async #fetchApart(partition: Partition, requests: readonly Request[], withValues: boolean) {
    const answers: (Buffer | null)[] = [];
    for (let size = 0; answers.length < requests.length && size < BATCH_BYTES; ) {
      const next = requests.slice(answers.length, answers.length + PARALLEL_READS);
      const reads = next.map(({ encodedId }) => this.#fetchAlone(partition, encodedId, withValues));
      await allDone(reads);
      for (const bytes of await Promise.all(reads)) {
        answers.push(bytes);
        size += bytes?.length ?? 0;
      }
    }
    return answers;
  }

  /** A record that is read after its indexes was either in them, or has been written since. */
  async #fetchAlone(partition: Partition, encodedId: string, withValue: boolean) {
    const { root } = partition;
    const read = async (isTrusting: boolean) => {
      const args = [root, '1', flag(isTrusting), flag(!withValue)];
      return (await partition.run<Found[]>(READ, [root + RECORD + encodedId], args))[0];
    };
    const found = await read(false);
    if (!Array.isArray(found)) return found;
    for (const tag of linesOf(`${found}`)) {
      if (!Number(await partition.run(IS_INDEXED, [root + INDEX + tag], [encodedId]))) return null;
    }
    return (await read(true)) as Buffer | null;
  }
}
