// The records of all a folder's caches, kept in step with their indexes and their total size.
// An index only ever suggests a record: damage can leave rows behind, so each is checked when met.
import { Buffer } from 'node:buffer';
import { classify, encodeTag, keepUntilOf, tagsOf } from '../record-format.js';
import { PAGE_SIZE, type Table } from './lmdb.js';
import { DIGEST_LENGTH, digest, keyOf, numberBytes, numberIn, ROW, seal, unseal } from './rows.js';

/** What a record's key and its rows in the indexes take, since shared pages are half empty. */
const ROW_ALLOWANCE = 300;
const TAG_ALLOWANCE = 100;
const NOTHING = Buffer.alloc(0);
const TOTAL_BYTES = keyOf(ROW.counter, Buffer.from('bytes'));
const LAST_STAMP = keyOf(ROW.counter, Buffer.from('stamp'));

/** Where a record is: the digests of its cache's name and of its id. */
export type Place = Buffer;

/** What was found at a place. */
export type Item = { readonly place: Place; readonly footprint: number } & (
  | { readonly kind: 'record' | 'newer'; readonly encodedId: string; readonly bytes: Buffer }
  | { readonly kind: 'damaged' }
);

export type Intact = Exclude<Item, { kind: 'damaged' }>;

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
export class Shelf {
  readonly #table: Table;

  constructor(table: Table) {
    this.#table = table;
  }

  get totalBytes(): number {
    return numberIn(this.#table.getBinary(TOTAL_BYTES));
  }

  find(place: Place): Item | undefined {
    const row = this.#table.getBinary(keyOf(ROW.record, place));
    if (!row) return undefined;
    const content = unseal(row);
    const kind = content ? classify(content.payload) : 'damaged';
    if (!content || kind === 'damaged') {
      return { place, kind: 'damaged', footprint: footprintOf(row.length, 0) };
    }
    const { line: encodedId, payload: bytes } = content;
    const footprint = footprintOf(row.length, kind === 'record' ? tagsOf(bytes).length : 0);
    return { place, kind, encodedId, bytes, footprint };
  }

  /** The place must be empty. */
  add({ place, bytes, row, footprint }: Packed): void {
    this.#table.putSync(keyOf(ROW.record, place), row);
    for (const key of indexKeys(place, bytes)) this.#table.putSync(key, NOTHING);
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

  /** For when there is no record left. The size of a damaged one can only be guessed. */
  resetTotal(): void {
    this.#count(-this.totalBytes);
  }

  #stamp(place: Place): void {
    const stamp = numberBytes(numberIn(this.#table.getBinary(LAST_STAMP)) + 1);
    this.#table.putSync(LAST_STAMP, stamp);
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
  readonly place: Place;
  readonly bytes: Buffer;
  readonly row: Buffer;
  readonly footprint: number;
}

export function pack(place: Place, encodedId: string, bytes: Buffer): Packed {
  const row = seal(encodedId, bytes);
  return { place, bytes, row, footprint: footprintOf(row.length, tagsOf(bytes).length) };
}

export function tagPrefix(cache: Buffer, tag: string): Buffer {
  return keyOf(ROW.tag, cache, digest(encodeTag(tag)));
}

function indexKeys(place: Place, bytes: Buffer): Buffer[] {
  const cache = cacheAt(place);
  const id = place.subarray(DIGEST_LENGTH);
  const keys: Buffer[] = tagsOf(bytes).map((tag) => Buffer.concat([tagPrefix(cache, tag), id]));
  const keepUntil = keepUntilOf(bytes);
  if (keepUntil < Infinity) keys.push(keyOf(ROW.due, cache, numberBytes(keepUntil), id));
  return keys;
}
