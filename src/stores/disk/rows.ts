// The keys and values in the LMDB file, as docs/store-formats.md describes them. Names, ids and
// tags appear in keys as digests, so that they may be of any length: LMDB's keys may not.
import { Buffer } from 'node:buffer';
import crypto from 'node:crypto';
import type { Range } from './table.js';

export const DIGEST_LENGTH = 16;
const CHECKSUM_LENGTH = 4;
const NUMBER_LENGTH = 8;
/** Sorts after every key that starts with the same prefix. */
const LAST = Buffer.alloc(4 * DIGEST_LENGTH, 0xff);

/** The first byte of a key says what kind of row it is. */
export const ROW = {
  /** cache, id → the sealed id and record */
  record: 'r',
  /** cache, id → the stamp of its last use */
  stamp: 's',
  /** stamp, cache, id */
  use: 'u',
  /** cache, keepUntil, id */
  due: 'd',
  /** cache, tag, id */
  tag: 't',
  /** position → a sealed change */
  log: 'l',
  /** name → a number */
  counter: 'n',
} as const;

export function keyOf(kind: (typeof ROW)[keyof typeof ROW], ...parts: Buffer[]): Buffer {
  return Buffer.concat([Buffer.from(kind), ...parts]);
}

/** The keys that start with `prefix`, or those of them that come after `after`. */
export function within(prefix: Buffer, after?: Buffer): Range {
  const start = after ? Buffer.concat([after, Buffer.of(0)]) : prefix;
  return { start, end: Buffer.concat([prefix, LAST]) };
}

/** As text, since a Buffer with memory of its own costs more than hashing a short input. */
const sha256: (content: string | Buffer) => string =
  // Node has `hash` from 20.12 on.
  typeof crypto.hash === 'function'
    ? (content) => crypto.hash('sha256', content, 'binary')
    : (content) => crypto.createHash('sha256').update(content).digest('binary');

export function digest(content: string | Buffer): Buffer {
  return Buffer.from(sha256(content).slice(0, DIGEST_LENGTH), 'binary');
}

/** Doubles from 0 up sort as their big-endian bytes do. */
export function numberBytes(number: number): Buffer {
  const bytes = Buffer.allocUnsafe(NUMBER_LENGTH);
  bytes.writeDoubleBE(Math.max(0, number));
  return bytes;
}

export function numberIn(bytes: Buffer | undefined): number {
  return (bytes?.length === NUMBER_LENGTH && bytes.readDoubleBE()) || 0;
}

/** A line of text and some bytes behind a checksum. LMDB itself does not notice damage. */
export function seal(line: string, payload: Buffer): Buffer {
  const row = Buffer.concat([Buffer.alloc(CHECKSUM_LENGTH), Buffer.from(`${line}\n`), payload]);
  digest(row.subarray(CHECKSUM_LENGTH)).copy(row, 0, 0, CHECKSUM_LENGTH);
  return row;
}

export function sealedLength(line: string, payload: Buffer): number {
  return CHECKSUM_LENGTH + Buffer.byteLength(`${line}\n`) + payload.length;
}

export interface Unsealed {
  readonly line: string;
  readonly payload: Buffer;
}

export function unseal(row: Buffer): Unsealed | undefined {
  const content = row.subarray(CHECKSUM_LENGTH);
  const checksum = digest(content).subarray(0, CHECKSUM_LENGTH);
  return checksum.equals(row.subarray(0, CHECKSUM_LENGTH)) ? split(row) : undefined;
}

/** The parts of a sealed row, unchecked. */
export function split(row: Buffer): Unsealed {
  const content = row.subarray(CHECKSUM_LENGTH);
  const lineEnd = content.indexOf('\n');
  return { line: content.toString('utf8', 0, lineEnd), payload: content.subarray(lineEnd + 1) };
}
