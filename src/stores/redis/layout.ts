// The names of a cache's keys, as docs/store-formats.md describes them. A script can only reach
// keys in one slot of a Cluster, so a cache is cut into partitions, each with its own indexes.
import type { Driver } from './driver.js';

const LAYOUT = 'v1';
const CLUSTER_PARTITIONS = 16;

/** Follows a partition's root in the key of a record. */
export const RECORD = ':r:';
/** Names the time since the last `deleteByTag`, for as long as any lease is held. */
export const ERA = ':era';

type ClientSettings = Pick<Driver, 'isCluster' | 'keyPrefix' | 'database'>;

export class Layout {
  /** The key of each partition's change counter, with which all its other keys start. */
  readonly roots: readonly string[];
  readonly channel: string;
  /** Matches every record of the cache, and no other key. */
  readonly pattern: string;
  readonly #stemLength: number;

  constructor(prefix: string, name: string, client: ClientSettings) {
    const { isCluster, keyPrefix, database } = client;
    const stem = `${escapeName(prefix)}:${LAYOUT}:{${escapeName(name)}:`;
    const length = isCluster ? CLUSTER_PARTITIONS : 1;
    this.roots = Array.from({ length }, (_, partition) => `${stem}${partition.toString(16)}}`);
    // Channels, unlike keys, are common to all of a server's databases.
    this.channel = `${keyPrefix}${stem}changes}:${database}`;
    this.pattern = `${keyPrefix.replace(/[\\*?[\]]/g, '\\$&')}${stem}?}${RECORD}*`;
    this.#stemLength = keyPrefix.length + stem.length;
  }

  /** FNV-1a over UTF-16 code units, mixed once more so that ids in sequence spread evenly. */
  partitionOf(encodedId: string): number {
    if (this.roots.length === 1) return 0;
    let hash = 0x811c9dc5;
    for (let index = 0; index < encodedId.length; index++) {
      hash = Math.imul(hash ^ encodedId.charCodeAt(index), 0x01000193);
    }
    return Math.imul(hash, 0x9e3779b1) >>> 28;
  }

  /** The encoded id in a key that matches `pattern`. */
  idIn(key: string): string {
    return key.slice(this.#stemLength + '0}'.length + RECORD.length);
  }
}

/** Leaves nothing that means anything in a pattern or a hash tag. */
function escapeName(name: string): string {
  return name.replace(
    /[^\w.:-]/g,
    (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
