// Where a Cluster puts a key: the CRC-16 (XMODEM) of its hash tag, modulo the number of slots. See
// "Key distribution model" in the Redis Cluster specification.

const SLOTS = 16_384;

/** The tag must be ASCII. */
export function slotOf(hashTag: string): number {
  let crc = 0;
  for (let index = 0; index < hashTag.length; index++) {
    crc ^= hashTag.charCodeAt(index) << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc % SLOTS;
}

/**
 * One hash tag for each of `count` equal ranges of slots: `stem` and the lowest number that falls
 * in the range's middle half, which is clear of the rounding in how masters are dealt their slots.
 */
export function spreadHashTags(stem: string, count: number): string[] {
  const tags = new Array<string>(count);
  for (let number = 0, found = 0; found < count; number++) {
    const position = (slotOf(stem + number) * count) / SLOTS;
    const range = Math.floor(position);
    if (tags[range] !== undefined || Math.abs(position - range - 0.5) > 0.25) continue;
    tags[range] = stem + number;
    found++;
  }
  return tags;
}
