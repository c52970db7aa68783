import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/simulator/errors.js';
import { MAXIMUM_LINE_BYTES } from '../../src/simulator/input/lines.js';
import { logLine, read } from './helpers.js';

const KEYS = ['/café', '/b', '/cafè', '/café'];
const lines = (line: (key: string) => string) => KEYS.map(line).join('');
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

const WAYS_TO_SAVE: Record<string, (text: string) => string | Buffer> = {
  'a byte-order mark': (text) => `\ufeff${text}`,
  'UTF-16LE': (text) => utf16(`\ufeff${text}`),
  'UTF-16BE': (text) => utf16(`\ufeff${text}`).swap16(),
  'UTF-16 with no mark': utf16,
  'a Windows code page': (text) => Buffer.from(text, 'latin1'),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'blank lines': (text) => `\n${text.replaceAll('\n', '\n \n')}`,
  'trailing space': (text) => text.replaceAll('\n', ' \n'),
  'no last newline': (text) => text.trimEnd(),
  'Ctrl-Z at the end': (text) => `${text}\x1a`,
};

describe.each([
  ['keys', lines((key) => `${key}\n`)],
  ['csv', `time,key\n${lines((key) => `1,${key}\n`)}`],
  ['jsonl', lines((key) => `{"key":"${key}"}\n`)],
  ['access-log', lines((key) => logLine(`GET ${key} HTTP/1.1`))],
])('%s', (format, text) => {
  test.each(Object.keys(WAYS_TO_SAVE))('with %s reads as the clean file does', async (way) => {
    for (const chunkBytes of [1, 65_536]) {
      expect(await read(WAYS_TO_SAVE[way](text), {}, chunkBytes)).toMatchObject({
        format,
        keys: KEYS,
      });
    }
  });
});

test('line numbers do not depend on line endings or on chunks', async () => {
  const endings = fc.array(fc.constantFrom('1\n', '1\r\n', '1\r'), { maxLength: 300, size: 'max' });
  await fc.assert(
    fc.asyncProperty(endings, fc.integer({ min: 1, max: 50 }), async (good, chunkBytes) => {
      await expect(read(`${good.join('')}x\n`, { format: 'lirs' }, chunkBytes)).rejects.toThrow(
        `trace, line ${good.length + 1}:`,
      );
    }),
  );
});

test('a line may be as long as the limit and no longer', async () => {
  const longest = 'x'.repeat(MAXIMUM_LINE_BYTES);
  expect((await read(`a\r\n${longest}\r\n`)).keys).toHaveLength(2);
  for (const rest of ['x\n', longest]) {
    await expect(read(`a\n${longest}${rest}`)).rejects.toThrow(
      'trace, line 2: the line is longer than the limit of 1,048,576 bytes',
    );
  }
});

test('UTF-16 that stops inside a character is cut off', async () => {
  await expect(read(utf16('\ufeffa\nb\n').subarray(0, -1))).rejects.toThrow('it is cut off');
});

test('a file of blank lines is empty, but blank lines cannot hide a trace', async () => {
  const blank = '\n'.repeat(500);
  expect((await read(blank)).keys).toEqual([]);
  await expect(read(`${blank}a\n`, {}, 10)).rejects.toThrow('lines are blank');
});

test('any file is either read or refused in words', async () => {
  const pieces = fc.constantFrom(...'\n\n\r",;\t {}[]:*\\\0é1a', 'key', '"key"', '0x1', '\ufeff');
  const content = fc.oneof(
    fc.uint8Array(),
    fc.array(pieces, { size: 'medium' }).map((all) => all.join('')),
  );
  const format = fc.constantFrom(undefined, 'csv', 'jsonl', 'arc', 'access-log', 'corda');
  await fc.assert(
    fc.asyncProperty(content, format, async (content, format) => {
      const outcome = await read(content, { format }).catch((error) => error);
      if (outcome instanceof Error) expect(outcome).toBeInstanceOf(InputError);
      else expect(outcome.keys).not.toContain(undefined);
    }),
    { numRuns: 1000 },
  );
});
