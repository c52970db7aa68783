// The names of a cache's keys, as docs/store-formats.md describes them. A script can only reach
// keys in one slot of a Cluster, so a cache is cut into partitions, each with its own indexes.
import type { Driver } from './driver.js';
import { spreadHashTags } from './slots.js';

const DEFAULT_PARTITIONS = 16;

// What follows a partition's root in each kind of key.
export const RECORD = ':r:';
export const LEASE = ':l:';
export const SHARERS = ':s:';
export const INDEX = ':t:';
export const RECEIPT = ':c:';
export const DUE = ':due';
/** Lists the latest tags that were deleted or expired, for as long as any lease is held. */
export const ERA = ':era';
/** Never written. See `Partition.change`. */
export const VOID = ':void';
/** Every lease is in the index of this tag, which no quoted tag can be, so that clear finds it. */
export const ALL_LEASES = '*';

type ClientSettings = Pick<Driver, 'isCluster' | 'keyPrefix' | 'database'>;

export class Layout {
  /** The key of each partition's change counter, with which all its other keys start. */
  readonly roots: readonly string[];
  /** The first root of layout 1, where nodes of any layout can learn of each other. */
  readonly commonRoot: string;
  readonly channel: string;
  /** Matches every record and every index of the cache, and no other key. */
  readonly pattern: string;
  readonly #keyPrefixLength: number;

  /** Layout 2 is chosen by giving `partitions` on a Cluster. Otherwise it is layout 1. */
  constructor(prefix: string, name: string, client: ClientSettings, partitions?: number) {
    const { isCluster, keyPrefix, database } = client;
    const isSpread = isCluster && partitions !== undefined;
    const start = `${escapeName(prefix)}:${isSpread ? 'v2' : 'v1'}:{`;
    const stem = escapeName(name) + (isSpread ? `/${partitions}/` : ':');
    const length = isCluster ? DEFAULT_PARTITIONS : 1;
    const hashTags = isSpread
      ? spreadHashTags(stem, partitions)
      : Array.from({ length }, (_, partition) => stem + partition.toString(16));
    this.roots = hashTags.map((hashTag) => `${start}${hashTag}}`);
    this.commonRoot = `${escapeName(prefix)}:v1:{${escapeName(name)}:0}`;
    // Channels, unlike keys, are common to all of a server's databases.
    this.channel = `${keyPrefix}${start}${stem}changes}:${database}`;
    const literalPrefix = keyPrefix.replace(/[\\*?[\]]/g, '\\$&');
    this.pattern = `${literalPrefix}${start}${stem}${isSpread ? '*' : '?'}}:[rt]:*`;
    this.#keyPrefixLength = keyPrefix.length;
  }

  /** FNV-1a over UTF-16 code units, mixed once more so that ids in sequence spread evenly. */
  partitionOf(encodedId: string): number {
    if (this.roots.length === 1) return 0;
    let hash = 0x811c9dc5;
    for (let index = 0; index < encodedId.length; index++) {
      hash = Math.imul(hash ^ encodedId.charCodeAt(index), 0x01000193);
    }
    return Math.floor(((Math.imul(hash, 0x9e3779b1) >>> 0) * this.roots.length) / 2 ** 32);
  }

  /** Cuts a key that matches `pattern` into its root and the rest. */
  split(key: string): [root: string, rest: string] {
    const rootEnd = key.indexOf('}', this.#keyPrefixLength) + 1;
    return [key.slice(this.#keyPrefixLength, rootEnd), key.slice(rootEnd)];
  }
}

/** Leaves nothing that means anything in a pattern or a hash tag. */
function escapeName(name: string): string {
  return name.replace(
    /[^\w.:-]/g,
    (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
