import { createHash } from 'node:crypto';
import { deserialize, serialize } from 'node:v8';
import { brotliCompressSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { defaultCodec } from '../../src/stores/codec.js';
import { MAXIMUM_EXPANDED_BYTES } from '../../src/stores/compression.js';
import { DamagedRecordError, UnstorableError } from '../../src/stores/errors.js';
import { AT, RecordFormat } from '../../src/stores/record-format.js';
import type { StoreRecord } from '../../src/stores/store.js';
import { entryOf, range } from './fixture.js';

const VERSION = 'ABCDEFGHIJ000001';
const plain = new RecordFormat('test', defaultCodec);
const packing = new RecordFormat('test', defaultCodec, true);
const encode = (value: unknown, format = packing) =>
  format.encode('a', entryOf('a', value), VERSION);
const decode = (bytes: Buffer, format = plain) => (format.decode('a', bytes) as StoreRecord).value;
const noise = (outputLength: number) => createHash('shake128', { outputLength }).digest();
const TEXT = 'tea '.repeat(1_000);

/** A record whose packed value has these flags, this stated length and these bytes. */
function packedRecord(flags: number, length: number, stored: Buffer): Buffer {
  const bytes = Buffer.concat([encode(TEXT).subarray(0, AT.body + 5), stored]);
  bytes.writeUInt32BE(length, bytes.writeUInt8(flags, AT.body));
  return bytes;
}

// These two have been promised to every later release.
test('a value with binary data has these bytes', () => {
  const bytes = encode([Buffer.from('tea'), Uint8Array.of(1, 2)]);
  const text = 'd[[1,5],["Buffer",2],[3,4],0,3,["Uint8Array",6],["ArrayBuffer",7],[4,8],2]';
  expect(bytes.toString('hex', AT.codec, AT.tagsLength)).toBe('eac1871c');
  expect(bytes.toString('latin1', AT.body)).toBe(`\x02\0\0\0\x53\0\0\0\x4a${text}tea\x01\x02`);
});

test('a compressed value is read from these bytes', () => {
  expect(
    decode(
      packedRecord(
        1,
        4_003,
        Buffer.from('1ba20ff88d946edeb4162953a3532061a5c86d0140560700b101', 'hex'),
      ),
    ),
  ).toBe(TEXT);
});

test('a small value, and one that does not compress, are written as without compress', () => {
  for (const value of [{ id: 1, at: new Date(0) }, 'x'.repeat(1_000)]) {
    expect(encode(value)).toEqual(encode(value, plain));
  }
  const codec = { name: 'raw', encode: (value) => value, decode: (bytes) => bytes };
  const [on, off] = [true, false].map((compress) => new RecordFormat('test', codec, compress));
  expect(encode(noise(9_000), on)).toEqual(encode(noise(9_000), off));
});

test('binary data takes its own length', () => {
  const body = noise(9_000);
  for (const value of [body, { body: new Uint8Array(body) }, new Uint8Array(body).buffer]) {
    expect(encode(value).length - body.length).toSatisfy((more) => more > 0 && more < 200);
    expect(decode(encode(value))).toStrictEqual(value);
  }
});

test('any value comes back as it does without compress', () => {
  const anything = fc.anything({
    withTypedArray: true,
    withMap: true,
    withSet: true,
    withDate: true,
    withBigInt: true,
    key: fc.constantFrom('a', 'é', 'Buffer'),
  });
  const check = (part: unknown, bytes: Uint8Array, padding: string) => {
    const value = [
      part,
      Buffer.from(bytes),
      new DataView(bytes.buffer),
      bytes.subarray(1),
      padding,
    ];
    expect(decode(encode(value))).toStrictEqual(decode(encode(value, plain)));
  };
  fc.assert(fc.property(anything, fc.uint8Array(), fc.constantFrom('', '\ud800', TEXT), check), {
    seed: 1,
  });
});

test('binary data keeps its sharing, and is given no more memory than its own', () => {
  const shared = Buffer.from('tea');
  const [first, second, view] = decode(
    encode([shared, shared, Uint16Array.of(1, 2, 3).subarray(1)]),
  );
  expect(first).toBe(second);
  expect([first.buffer.byteLength, view.buffer.byteLength]).toEqual([3, 4]);
});

test('what the codec refuses is refused still', () => {
  class Memory extends ArrayBuffer {}
  for (const value of [new Memory(1), [Buffer.of(1), () => {}]]) {
    expect(() => encode(value)).toThrow(UnstorableError);
  }
});

test("another codec's bytes are compressed, and given to that codec alone", () => {
  const codec = { name: 'v8', encode: serialize, decode: deserialize };
  const bytes = encode(new Set([TEXT]), new RecordFormat('test', codec, true));
  expect(bytes.length).toBeLessThan(TEXT.length / 10);
  expect(decode(bytes, new RecordFormat('test', codec))).toEqual(new Set([TEXT]));
  expect(String(packing.decode('a', bytes))).toContain('codec was not "cortado"');
});

test('a value is written up to the limit, and refused past it', () => {
  const longest = 'x'.repeat(MAXIMUM_EXPANDED_BYTES - 'j""'.length);
  const bytes = encode(longest);
  expect(plain.expandedLength(bytes)).toBe(AT.body + MAXIMUM_EXPANDED_BYTES);
  expect(decode(bytes) === longest).toBe(true);
  expect(() => encode(`${longest}x`)).toThrow(
    'It expands to 67108865 bytes, and the limit with compress is 67108864. Store less',
  );
});

test.each([
  ['more than the limit', 1, MAXIMUM_EXPANDED_BYTES + 1, 'the limit with compress is 67108864'],
  ['less than it holds', 1, 100, 'does not expand to the 100 bytes'],
  ['more than it holds', 1, 9_000, 'does not expand to the 9000 bytes'],
  ['an unknown form', 4, 4_003, 'no known form'],
])('a record that states %s is damaged', (_, flags, length, reason) => {
  const error = plain.decode('a', packedRecord(flags, length, brotliCompressSync(`j"${TEXT}"`)));
  expect(error).toBeInstanceOf(DamagedRecordError);
  expect(String(error)).toContain(reason);
});

test('a packed record that is cut short anywhere is damaged', () => {
  for (const bytes of [encode(TEXT), encode(Buffer.from('tea'))]) {
    for (const cut of range(bytes.length).map((length) => bytes.subarray(0, length))) {
      expect(plain.decode('a', cut)).toBeInstanceOf(DamagedRecordError);
      expect(plain.expandedLength(cut)).toBeLessThan(5_000);
    }
  }
});
