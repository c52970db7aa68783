// The bytes of a record, as docs/store-formats.md describes them. Every later release must read
// these, so a change here is a new FORMAT, and the first three bytes keep their meaning for ever.

import { Buffer } from 'node:buffer';
import { createHash, randomBytes } from 'node:crypto';
import { describe, reasonOf } from '../support/wording.js';
import { type Codec, encodeWith } from './codec.js';
import {
  type EncodedValue,
  expandedLengthOf,
  PACKED_HEADER_LENGTH,
  packValue,
  TooLargeError,
  unpackValue,
} from './compression.js';
import { DamagedRecordError, NewerFormatError, UnstorableError } from './errors.js';
import type { Deadlines, StoreEntry, StoreId, StoreRecord } from './store.js';

export const MAGIC = 0xc07a;
export const FORMAT = 1;

/** Where each field starts. Numbers are big-endian. */
export const AT = {
  format: 2,
  version: 3,
  expiresAt: 19,
  writeExpiresAt: 27,
  keepUntil: 35,
  writtenAt: 43,
  createdAt: 51,
  ttl: 59,
  codec: 67,
  tagsLength: 71,
  keyLength: 75,
  body: 79,
} as const;

const NO_TTL = -1;
const NO_TAGS: readonly string[] = Object.freeze([]);
const UNTAGGED = { tags: NO_TAGS };

let tokenPrefix = '';
let tokensLeft = 0;

/** Sixteen characters that no other call returns, in any process: 60 random bits and a count. */
export function uniqueToken(): string {
  if (tokensLeft === 0) {
    tokenPrefix = randomBytes(8).toString('base64url').slice(0, 10);
    tokensLeft = 2 ** 30;
  }
  return tokenPrefix + (--tokensLeft).toString(36).padStart(6, '0');
}

/** How this process's recent tokens start. */
export const ownTokenPrefix = () => tokenPrefix;

/** What the bytes are, going by their header. */
export function classify(bytes: Buffer): 'record' | 'newer' | 'damaged' {
  if (bytes.length <= AT.format || bytes.readUInt16BE(0) !== MAGIC) return 'damaged';
  if (bytes[AT.format] > FORMAT) return 'newer';
  return bytes[AT.format] === FORMAT && bytes.length >= AT.body ? 'record' : 'damaged';
}

export const versionOf = (bytes: Buffer) => bytes.toString('latin1', AT.version, AT.expiresAt);
export const expiresAtOf = (bytes: Buffer) => bytes.readDoubleBE(AT.expiresAt);
export const keepUntilOf = (bytes: Buffer) => bytes.readDoubleBE(AT.keepUntil);
export const valueStartOf = (bytes: Buffer) =>
  AT.body + bytes.readUInt32BE(AT.tagsLength) + bytes.readUInt32BE(AT.keyLength);

/** Quoted, a tag is well-formed text on one line. */
export const encodeTag = (tag: string) => JSON.stringify(tag);

export function tagsOf(bytes: Buffer): readonly string[] {
  const length = bytes.readUInt32BE(AT.tagsLength);
  if (length === 0) return NO_TAGS;
  const text = bytes.toString('utf8', AT.body, AT.body + length);
  return text.split('\n').map((line) => JSON.parse(line));
}

/** The first of the loader's tags comes again at the end, which does no harm to an earlier release. */
function tagLinesFor({ tags, loaderTagCount }: StoreEntry): readonly string[] {
  return loaderTagCount ? [...tags, tags[tags.length - loaderTagCount]] : tags;
}

function tagsIn(lines: readonly string[]): Pick<StoreEntry, 'tags' | 'loaderTagCount'> {
  const last = lines.length - 1;
  const loaderTagCount = last - lines.indexOf(lines[last]);
  return loaderTagCount === 0 ? { tags: lines } : { tags: lines.slice(0, last), loaderTagCount };
}

/** The deadlines lie side by side, so that they can be changed in place. */
export function writeDeadlines(bytes: Buffer, offset: number, deadlines: Deadlines): Buffer {
  bytes.writeDoubleBE(deadlines.expiresAt, offset);
  bytes.writeDoubleBE(deadlines.writeExpiresAt, offset + 8);
  bytes.writeDoubleBE(deadlines.keepUntil, offset + 16);
  return bytes;
}

/** Makes a record what `expire` leaves: a new version, past by every clock, and kept a while. */
export function markExpired(bytes: Buffer, version: string, keepUntil: number): Buffer {
  bytes.write(version, AT.version, 'latin1');
  return writeDeadlines(bytes, AT.expiresAt, {
    expiresAt: 0,
    writeExpiresAt: 0,
    keepUntil: Math.min(keepUntil, keepUntilOf(bytes)),
  });
}

/** Encodes and decodes the records of one cache, and words what can go wrong with them. */
export class RecordFormat {
  readonly #cacheName: string;
  readonly #codec: Codec;
  readonly #codecMark: number;
  /**
   * Packed values have a codec's mark of their own, and no new format. A release without `compress`
   * then takes one for a miss and can replace or delete it. It would refuse to in a later format.
   */
  readonly #packedMark: number;
  readonly #compress: boolean;

  constructor(cacheName: string, codec: Codec, compress = false) {
    this.#cacheName = cacheName;
    this.#codec = codec;
    this.#codecMark = markOf(codec.name);
    this.#packedMark = markOf(`${codec.name}\npacked`);
    this.#compress = compress;
  }

  encode(id: StoreId, entry: StoreEntry, version: string): Buffer {
    const tags = entry.tags.length === 0 ? '' : tagLinesFor(entry).map(encodeTag).join('\n');
    const key = Object.is(entry.key, id) ? '' : this.#encodePart('key', id, entry.key).content;
    const { content: value, isPacked } = this.#encodePart('value', id, entry.value);
    const keyStart = AT.body + lengthOf(tags);
    const valueStart = keyStart + lengthOf(key);
    const bytes = Buffer.allocUnsafe(valueStart + lengthOf(value));
    const header = headerOf(bytes);
    header.setUint16(0, MAGIC);
    bytes[AT.format] = FORMAT;
    bytes.write(version, AT.version, 'latin1');
    header.setFloat64(AT.expiresAt, entry.expiresAt);
    header.setFloat64(AT.writeExpiresAt, entry.writeExpiresAt);
    header.setFloat64(AT.keepUntil, entry.keepUntil);
    header.setFloat64(AT.writtenAt, entry.writtenAt);
    header.setFloat64(AT.createdAt, entry.createdAt);
    header.setFloat64(AT.ttl, entry.ttl ?? NO_TTL);
    header.setUint32(AT.codec, isPacked ? this.#packedMark : this.#codecMark);
    header.setUint32(AT.tagsLength, keyStart - AT.body);
    header.setUint32(AT.keyLength, valueStart - keyStart);
    put(bytes, AT.body, tags);
    put(bytes, keyStart, key);
    put(bytes, valueStart, value);
    return bytes;
  }

  /**
   * Returns the error, rather than throwing it, since a bad record fails no call.
   * Without `withValue`, the bytes may end where the value would start.
   */
  decode(
    id: StoreId,
    bytes: Buffer,
    withValue = true,
  ): StoreRecord | DamagedRecordError | NewerFormatError {
    const kind = classify(bytes);
    if (kind === 'newer') return this.newer(id);
    if (kind === 'damaged') return this.damaged(id, 'It has no valid header');
    const header = headerOf(bytes);
    const mark = header.getUint32(AT.codec);
    if (mark !== this.#codecMark && mark !== this.#packedMark) {
      return this.damaged(id, `Its codec was not ${describe(this.#codec.name)}`);
    }
    const keyStart = AT.body + header.getUint32(AT.tagsLength);
    const valueStart = keyStart + header.getUint32(AT.keyLength);
    if (valueStart > bytes.length) return this.damaged(id, 'It is cut short');
    const ttl = header.getFloat64(AT.ttl);
    try {
      return {
        id,
        version: versionOf(bytes),
        key:
          keyStart === valueStart ? id : this.#codec.decode(bytes.subarray(keyStart, valueStart)),
        value: withValue ? this.#decodeValue(bytes.subarray(valueStart), mark) : undefined,
        ...(keyStart === AT.body ? UNTAGGED : tagsIn(tagsOf(bytes))),
        writtenAt: header.getFloat64(AT.writtenAt),
        createdAt: header.getFloat64(AT.createdAt),
        ttl: ttl === NO_TTL ? undefined : ttl,
        expiresAt: header.getFloat64(AT.expiresAt),
        writeExpiresAt: header.getFloat64(AT.writeExpiresAt),
        keepUntil: header.getFloat64(AT.keepUntil),
      };
    } catch (cause) {
      return this.damaged(id, cause);
    }
  }

  /** How many bytes decoding a record goes through: more than it has, if it is compressed. */
  expandedLength(bytes: Buffer): number {
    if (classify(bytes) !== 'record' || !this.#isPacked(bytes)) return bytes.length;
    const value = bytes.subarray(valueStartOf(bytes));
    if (value.length < PACKED_HEADER_LENGTH) return bytes.length;
    return bytes.length - value.length + expandedLengthOf(value);
  }

  damaged(id: StoreId, cause: unknown): DamagedRecordError {
    return new DamagedRecordError(
      `${this.#subject(id)} could not be read and was removed. ${reasonOf(cause)}.`,
      { cause },
    );
  }

  newer(id: StoreId): NewerFormatError {
    return new NewerFormatError(
      `${this.#subject(id)} was written by a later release of Cortado, so this one leaves it ` +
        'alone. Upgrade this process, or give each release its own prefix or folder.',
    );
  }

  #subject(id: StoreId): string {
    const record = id === undefined ? 'A record' : `The record of ${describe(id)}`;
    return `${record} in cache ${describe(this.#cacheName)}`;
  }

  #isPacked(bytes: Buffer): boolean {
    return bytes.readUInt32BE(AT.codec) === this.#packedMark;
  }

  #decodeValue(value: Buffer, mark: number): unknown {
    return mark === this.#packedMark ? unpackValue(this.#codec, value) : this.#codec.decode(value);
  }

  #encodePart(part: 'key' | 'value', id: StoreId, content: unknown): EncodedValue {
    try {
      if (this.#compress && part === 'value') return packValue(this.#codec, content);
      return { content: encodeWith(this.#codec, content), isPacked: false };
    } catch (cause) {
      const advice =
        cause instanceof TooLargeError
          ? 'Store less, or turn compress off.'
          : 'Store plain data, or give the store a codec that takes this.';
      throw new UnstorableError(
        `The ${part} of ${describe(id)} in cache ${describe(this.#cacheName)} cannot be stored: ` +
          `${reasonOf(cause)}. ${advice}`,
        { cause },
      );
    }
  }
}

/** Each of a `Buffer`'s own readers is several calls, which tells until V8 has compiled them. */
function headerOf({ buffer, byteOffset }: Buffer): DataView {
  return new DataView(buffer, byteOffset, AT.body);
}

function markOf(name: string): number {
  return createHash('sha256').update(name).digest().readUInt32BE(0);
}

function lengthOf(part: Uint8Array | string): number {
  return typeof part === 'string' ? Buffer.byteLength(part) : part.length;
}

function put(bytes: Buffer, offset: number, part: Uint8Array | string): void {
  if (typeof part !== 'string') bytes.set(part, offset);
  else if (part !== '') bytes.write(part, offset);
}
