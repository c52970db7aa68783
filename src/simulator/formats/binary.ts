import type { BinaryFormat } from './format.js';
import { keyFromInteger } from './values.js';

export const int32Keys: BinaryFormat = {
  summary: '4-byte big-endian keys',
  recordBytes: 4,
  readRecord: (bytes, offset, sink) => sink.add(bytes.readInt32BE(offset)),
};

export const int64Keys: BinaryFormat = {
  summary: '8-byte big-endian keys',
  recordBytes: 8,
  readRecord: (bytes, offset, sink) => sink.add(keyFromInteger(bytes.readBigInt64BE(offset))),
};

/** libCacheSim's record, little-endian: u32 time, u64 key, u32 size, i64 index of the next use. */
export const oracleGeneral: BinaryFormat = {
  summary: "libCacheSim's 24-byte records",
  weightName: 'size',
  recordBytes: 24,
  readRecord(bytes, offset, sink) {
    sink.add(keyFromInteger(bytes.readBigUInt64LE(offset + 4)), bytes.readUInt32LE(offset + 12));
  },
};

/** Whether every record in `head` says that its key is next used later on, or never. */
export function looksLikeOracleGeneral(head: Buffer): boolean {
  const records = Math.floor(head.length / oracleGeneral.recordBytes);
  for (let index = 0; index < records; index++) {
    const nextUse = head.readBigInt64LE(index * oracleGeneral.recordBytes + 16);
    const isNever = nextUse === -1n || nextUse === 2n ** 63n - 1n;
    if (!isNever && (nextUse <= index || nextUse >= 2 ** 40)) return false;
  }
  // Fewer could pass by chance.
  return records >= 4;
}
