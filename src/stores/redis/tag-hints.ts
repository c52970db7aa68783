// A script must be given the indexes of a record's tags, which are known only once it has been read.
// A right guess saves a round trip, and a wrong one costs nothing else.
import { AT } from '../record-format.js';
import { INDEX } from './layout.js';
import type { Partition } from './partition.js';

const IDS_PER_GENERATION = 4_096;
/** In characters, of an id and its tags together. */
const LONGEST_HINT = 512;

/** Tags here are as a record has them: quoted, one to a line. */
export class TagHints {
  /** The tags that were seen last, which many records may have. Empty until there are any. */
  latest = '';
  #young = new Map<string, string>();
  #old = new Map<string, string>();

  guess(encodedId: string): string {
    if (this.latest === '') return '';
    return this.#young.get(encodedId) ?? this.#old.get(encodedId) ?? this.latest;
  }

  note(encodedId: string, tags: string): void {
    if (tags === '' || encodedId.length + tags.length > LONGEST_HINT) return;
    this.latest = tags;
    if (this.#young.set(encodedId, tags).size < IDS_PER_GENERATION) return;
    this.#old = this.#young;
    this.#young = new Map();
  }
}

export function tagLinesOf(record: Buffer): string {
  const length = record.readUInt32BE(AT.tagsLength);
  return length === 0 ? '' : record.toString('utf8', AT.body, AT.body + length);
}

export const linesOf = (tags: string): string[] => (tags === '' ? [] : tags.split('\n'));

export function countOf(tags: string): number {
  let count = tags === '' ? 0 : 1;
  for (let at = tags.indexOf('\n'); at >= 0; at = tags.indexOf('\n', at + 1)) count++;
  return count;
}

/** Adds the key of each tag's index to a script's keys, once. */
export function declareIndexes(keys: string[], { root }: Partition, tags: Iterable<string>): void {
  const distinct = new Set<string>();
  for (const lines of tags) for (const tag of linesOf(lines)) distinct.add(tag);
  for (const tag of distinct) keys.push(root + INDEX + tag);
}
