// The records of all a folder's caches, kept in step with their indexes and their total size.
// An index only ever suggests a record: damage can leave rows behind, so each is checked when met.
import { Buffer } from 'node:buffer';
import {
  classify,
  encodeTag,
  keepUntilOf,
  tagsOf,
  valueStartOf,
  versionOf,
} from '../record-format.js';
import {
  DIGEST_LENGTH,
  digest,
  keyOf,
  numberBytes,
  numberIn,
  ROW,
  seal,
  split,
  unseal,
  within,
} from './rows.js';
import { PAGE_SIZE, type Range, type Table } from './table.js';

/** What a record's key and its rows in the indexes take, since shared pages are half empty. */
const ROW_ALLOWANCE = 300;
const TAG_ALLOWANCE = 100;
const NOTHING = Buffer.alloc(0);
const TOTAL_BYTES = keyOf(ROW.counter, Buffer.from('bytes'));
const LAST_STAMP = keyOf(ROW.counter, Buffer.from('stamp'));

/** Where a record is: the digests of its cache's name and of its id. */
export type Place = Buffer;

/** What was found at a place. `bytes` may end before the value, if that was not asked for. */
export type Item = {
  readonly place: Place;
  readonly footprint: number;
  readonly tagCount: number;
} & (
  | { readonly kind: 'record' | 'newer'; readonly encodedId: string; readonly bytes: Buffer }
  | { readonly kind: 'damaged' }
);

/** Tells an item from whatever replaces it. */
export const identityOf = (item: Item) =>
  item.kind === 'record' ? versionOf(item.bytes) : item.kind;

export const cacheAt = (place: Place) => place.subarray(0, DIGEST_LENGTH);
/** The place that a record's key, or its key in the order of use, ends with. */
export const placeIn = (key: Buffer): Place => key.subarray(-2 * DIGEST_LENGTH);

/** The place of the record whose id ends a key in one of its cache's indexes. */
export function listedPlace(cache: Buffer, key: Buffer): Place {
  return Buffer.concat([cache, key.subarray(-DIGEST_LENGTH)]);
}

/** What a record counts for. A large value gets whole pages, and a small one shares a page. */
export function footprintOf(rowLength: number, tagCount: number): number {
  const value =
    rowLength > PAGE_SIZE / 2 ? Math.ceil(rowLength / PAGE_SIZE) * PAGE_SIZE : 2 * rowLength;
  return value + ROW_ALLOWANCE + tagCount * TAG_ALLOWANCE;
}

/** All but `find` and `totalBytes` must be called in a transaction. */
export class Records {
  readonly #table: Table;

  constructor(table: Table) {
    this.#table = table;
  }

  get totalBytes(): number {
    return numberIn(this.#table.getBinary(TOTAL_BYTES));
  }

  find(place: Place, withValue: boolean): Item | undefined {
    const key = keyOf(ROW.record, place);
    const view = withValue ? undefined : this.#table.getBinaryFast(key);
    const head = view && view.length > PAGE_SIZE && headOf(place, view);
    if (head) return head;
    const row = this.#table.getBinary(key);
    if (!row) return undefined;
    const content = unseal(row);
    const kind = content ? classify(content.payload) : 'damaged';
    if (!content || kind === 'damaged') {
      return { place, kind: 'damaged', footprint: footprintOf(row.length, 0), tagCount: 0 };
    }
    const { line: encodedId, payload: bytes } = content;
    const tagCount = kind === 'record' ? tagsOf(bytes).length : 0;
    return {
      place,
      kind,
      encodedId,
      bytes,
      footprint: footprintOf(row.length, tagCount),
      tagCount,
    };
  }

  /** The place must be empty. */
  add(place: Place, { row, footprint }: Packed): void {
    this.#table.putSync(keyOf(ROW.record, place), row);
    for (const key of indexKeys(place, split(row).payload)) this.#table.putSync(key, NOTHING);
    this.#stamp(place);
    this.#count(footprint);
  }

  remove(item: Item): void {
    const { place } = item;
    this.#table.removeSync(keyOf(ROW.record, place));
    if (item.kind === 'record') {
      for (const key of indexKeys(place, item.bytes)) this.#table.removeSync(key);
    }
    this.#unstamp(place);
    this.#count(-item.footprint);
  }

  /** Makes a record, if there is one, the last to be evicted. */
  markUsed(place: Place): void {
    if (this.#unstamp(place)) this.#stamp(place);
  }

  /** For when no other record is left. The size of a damaged one can only be guessed. */
  resetTotal(left: Place | undefined): void {
    const item = left && this.find(left, false);
    this.#count((item?.footprint ?? 0) - this.totalBytes);
  }

  nextStamp(): Buffer {
    const stamp = numberBytes(numberIn(this.#table.getBinary(LAST_STAMP)) + 1);
    this.#table.putSync(LAST_STAMP, stamp);
    return stamp;
  }

  #stamp(place: Place): void {
    const stamp = this.nextStamp();
    this.#table.putSync(keyOf(ROW.stamp, place), stamp);
    this.#table.putSync(keyOf(ROW.use, stamp, place), NOTHING);
  }

  #unstamp(place: Place): boolean {
    const key = keyOf(ROW.stamp, place);
    const stamp = this.#table.getBinary(key);
    if (!stamp) return false;
    this.#table.removeSync(key);
    this.#table.removeSync(keyOf(ROW.use, stamp, place));
    return true;
  }

  #count(bytes: number): void {
    this.#table.putSync(TOTAL_BYTES, numberBytes(this.totalBytes + bytes));
  }
}

/** A record that is ready for `add`. */
export interface Packed {
  readonly row: Buffer;
  readonly footprint: number;
  readonly tagCount: number;
}

export function pack(encodedId: string, bytes: Buffer): Packed {
  const row = seal(encodedId, bytes);
  const tagCount = tagsOf(bytes).length;
  return { row, footprint: footprintOf(row.length, tagCount), tagCount };
}

export function tagPrefix(cache: Buffer, tag: string): Buffer {
  return keyOf(ROW.tag, cache, digest(encodeTag(tag)));
}

/** The keys of a cache's records whose `keepUntil` has come by `time`. */
export function dueRange(cache: Buffer, time: number, after?: Buffer): Range {
  const { start } = within(keyOf(ROW.due, cache), after);
  return { start, end: within(keyOf(ROW.due, cache, numberBytes(time))).end };
}

/**
 * A large record without its value, whose pages are not touched. So its checksum is not checked,
 * and whatever looks wrong gives `undefined`, to be read in full.
 */
function headOf(place: Place, view: Uint8Array): Item | undefined {
  const { line, payload } = split(Buffer.from(view.buffer, view.byteOffset, view.length));
  if (classify(payload) !== 'record' || valueStartOf(payload) > payload.length) return undefined;
  if (!digest(line).equals(place.subarray(DIGEST_LENGTH))) return undefined;
  const bytes = Buffer.from(payload.subarray(0, valueStartOf(payload)));
  try {
    const tagCount = tagsOf(bytes).length;
    const footprint = footprintOf(view.length, tagCount);
    return { place, kind: 'record', encodedId: line, bytes, footprint, tagCount };
  } catch {
    return undefined;
  }
}

function indexKeys(place: Place, bytes: Buffer): Buffer[] {
  const cache = cacheAt(place);
  const id = place.subarray(DIGEST_LENGTH);
  const keys: Buffer[] = tagsOf(bytes).map((tag) => Buffer.concat([tagPrefix(cache, tag), id]));
  const keepUntil = keepUntilOf(bytes);
  if (keepUntil < Infinity) keys.push(keyOf(ROW.due, cache, numberBytes(keepUntil), id));
  return keys;
}
