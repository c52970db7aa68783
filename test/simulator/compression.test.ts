import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/simulator/errors.js';
import { LONG_KEYS, SAMPLES, SHORT_KEYS, XZ_WITH_SHA256 } from './compressed-samples.js';
import { read } from './helpers.js';

describe.each(SAMPLES)('$name', ({ name, short, long }) => {
  const twice = Buffer.concat([short, short]);

  test.each([1, 7, 65_536])('is found by content and read in chunks of %i', async (chunkBytes) => {
    expect((await read(short, {}, chunkBytes)).keys).toEqual(SHORT_KEYS);
    expect((await read(twice, {}, chunkBytes)).keys).toEqual([...SHORT_KEYS, ...SHORT_KEYS]);
  });

  test('expands to more than a buffer holds', async () => {
    expect((await read(long)).keys.join()).toBe(LONG_KEYS.join());
  });

  test('cut off anywhere is an error', async () => {
    for (let length = 2; length < twice.length; length++) {
      if (length === short.length) continue;
      await expect(read(twice.subarray(0, length))).rejects.toThrow(
        `trace: the ${name} data ends early; the file is cut off`,
      );
    }
  });

  test('with a bit flipped is never read as other keys', async () => {
    const signatureBytes = 6;
    for (let index = signatureBytes; index < short.length; index++) {
      const flipped = Buffer.from(short);
      flipped[index] ^= 1 << (index % 8);
      const outcome = await read(flipped).catch((error) => error);
      // A few bits, such as gzip's timestamp, have no bearing on the content.
      if (!(outcome instanceof InputError)) expect(outcome.keys).toEqual(SHORT_KEYS);
    }
  });

  test.each(['other bytes follow', '\0\0\0\0other bytes follow'])(
    'then %j is an error',
    async (tail) => {
      await expect(read(Buffer.concat([short, Buffer.from(tail)]))).rejects.toThrow(
        `the ${name} data is damaged`,
      );
    },
  );

  test('can be read again after a bad line stopped it early', async () => {
    await expect(read(long, { format: 'address' })).rejects.toThrow('trace, line 1: expected');
    expect((await read(short)).keys).toEqual(SHORT_KEYS);
  });
});

test.each(SAMPLES.slice(0, 2))('$name may be padded with zeros', async ({ short }) => {
  const padding = Buffer.alloc(8);
  const { keys } = await read(Buffer.concat([short, padding, short, padding]));
  expect(keys).toEqual([...SHORT_KEYS, ...SHORT_KEYS]);
});

test.each([
  ['pipe it through xzcat', XZ_WITH_SHA256],
  ['bzip2 data', Buffer.from('BZh91AY&SY....')],
  ['a zip archive or a workbook', Buffer.from('PK\x03\x04....')],
  ['a tar archive', gzipSync(`${'trace'.padEnd(257, '\0')}ustar\0`.padEnd(1024, '\0'))],
  ['compressed twice', gzipSync(gzipSync('1\n'))],
])('what cannot be unpacked is named: %s', async (message, content) => {
  await expect(read(content, { format: 'cache2k' })).rejects.toThrow(message);
});
