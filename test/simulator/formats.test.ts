import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { keyFromText } from '../../src/simulator/formats/values.js';
import { logLine, read } from './helpers.js';

const BIG = '18446744073709551615';
const hex = (digits: string) => Buffer.from(digits.replaceAll(' ', ''), 'hex');

function oracleGeneral(records: [key: bigint, size: number, nextUse: number][]) {
  const bytes = Buffer.alloc(24 * records.length);
  records.forEach(([key, size, nextUse], index) => {
    bytes.writeUInt32LE(index, 24 * index);
    bytes.writeBigUInt64LE(key, 24 * index + 4);
    bytes.writeUInt32LE(size, 24 * index + 12);
    bytes.writeBigInt64LE(BigInt(nextUse), 24 * index + 16);
  });
  return bytes;
}

const ORACLE = oracleGeneral([
  [5n, 512, 3],
  [BigInt(BIG), 0, -1],
  [5n, 512, -1],
  [6n, 9, -1],
]);

describe.each([
  ['keys', `a\n7\n007\n${BIG}\n*\n`, ['a', 7, '007', BIG, '*']],
  ['lirs', '1\n*\n\n2\n', [1, 2]],
  [
    'arc',
    '10 3 0 0\n9007199254740991 3 0 1\n',
    [10, 11, 12, 9007199254740991, '9007199254740992', '9007199254740993'],
  ],
  ['address', 'l 0x10 1\ns 0xFFFFFFFFFFFFFFFF 0\n', [16, BIG]],
  ['adapt-size', '1 7 100\n2 7 200\n', ['7 100', '7 200']],
  ['csv', 'time,key\n1,a\n2,b\n', ['a', 'b']],
  ['jsonl', `{"key":"a"}\n{"note":"1 \\" 2","key":${BIG}}\n{"key":1.5}\n`, ['a', BIG, '1.5']],
  ['access-log', logLine('GET /a?b=1 HTTP/1.1') + logLine('HEAD /c HTTP/2.0'), ['/a?b=1', '/c']],
  ['oracle-general', ORACLE, [5, BIG, 5, 6]],
] as const)('%s', (format, content, keys) => {
  test('is read when named', async () => {
    expect((await read(content, { format }, 5)).keys).toEqual(keys);
  });

  test('is told from its content', async () => {
    expect(await read(content)).toMatchObject({ format, keys });
  });
});

test('text becomes a number exactly when the number prints as that text', () => {
  const nearLimit = fc.bigInt(-9n, 9n).map((offset) => String(2n ** 53n + offset));
  fc.assert(
    fc.property(
      fc.oneof(fc.stringMatching(/^-?[019e.]{0,4}$/), fc.maxSafeInteger().map(String), nearLimit),
      (text) => {
        const isInteger = Number.isSafeInteger(Number(text)) && String(Number(text)) === text;
        expect(keyFromText(text)).toBe(isInteger ? Number(text) : text);
      },
    ),
    { numRuns: 1000 },
  );
});

describe('bare binary keys', () => {
  const content = hex('7fffffff fffffffe 7fffffff ffffffff 00000000 00000001');

  test.each(['cache2k', 'cloud-physics'] as const)('%s has four bytes each', async (format) => {
    const { keys } = await read(content, { format }, 5);
    expect(keys).toEqual([2 ** 31 - 1, -2, 2 ** 31 - 1, -1, 0, 1]);
  });

  test.each(['corda', 'scarab'] as const)('%s keeps all 64 bits', async (format) => {
    const { keys } = await read(content, { format }, 5);
    expect(keys).toEqual(['9223372036854775806', '9223372036854775807', 1]);
  });

  test('need --format', async () => {
    await expect(read(content)).rejects.toThrow('add --format cache2k');
  });
});

describe('weights', () => {
  test('are used by default only in adapt-size', async () => {
    expect((await read('1 7 100\n')).weights).toEqual([100]);
    expect((await read('1 7 100\n', { unweighted: true })).weights).toEqual([]);
    expect((await read(ORACLE)).weights).toEqual([]);
  });

  test('of 0 count as 1, so that they pin nothing', async () => {
    expect((await read(ORACLE, { weight: 'size' })).weights).toEqual([512, 1, 512, 9]);
  });

  test('and keys can be nested in JSON', async () => {
    const content = '{"request":{"url":"/a"},"body.bytes":12}\n';
    const trace = await read(content, { key: 'request.url', weight: 'body.bytes' });
    expect(trace).toMatchObject({ keys: ['/a'], weights: [12] });
  });
});

describe('an access log', () => {
  const log = [
    '::1 - - [10/Oct/2024:13:55:36 +0000] "GET /common HTTP/1.0" 200 30\n',
    logLine('GET /a HTTP/1.1', 200, 10),
    logLine('POST /a HTTP/1.1'),
    logLine('-', 400, 0),
    logLine('GET /a HTTP/1.1', 304, '-'),
    `example.com:443 ${logLine('GET /say\\"hi HTTP/1.1', 200, 20)}`,
  ].join('');

  test('counts the requests that a cache could serve', async () => {
    expect(await read(log)).toMatchObject({
      keys: ['/common', '/a', '/a', 'example.com:443/say\\"hi'],
      skipped: 2,
    });
  });

  test('takes weights only from whole responses', async () => {
    expect(await read(log, { weight: 'bytes' })).toMatchObject({
      weights: [30, 10, 20],
      skipped: 3,
    });
  });
});

const GET = logLine('GET /a HTTP/1.1');

test.each([
  ['1\n2\nx\n', { format: 'lirs' }, 'trace, line 3: expected a block number but found "x"'],
  ['1 1 0 0\n2 1 0 1\n3', {}, 'trace, line 3: expected "start count ..."'],
  ['1 1 0 0\n2 1 0 1\n3 1', {}, 'trace, line 3: the line has 2 fields where the first has 4'],
  ['1 99999999999 0 0\n', {}, 'trace, line 1: a run of "99999999999" blocks is past the limit'],
  ['l 0x10 1\nl 0x1', {}, 'trace, line 2: expected "op 0xADDRESS gap"'],
  ['1 7 100\n2 7', {}, 'trace, line 2: expected "time id size"'],
  [GET + GET.slice(0, 50), {}, `trace, line 2: expected 'host - user [time]`],
  [GET + GET.slice(0, -4), {}, 'trace, line 2: a quote is not closed; the line is cut off'],
  [GET + GET.slice(0, GET.indexOf('00 "-"')), {}, 'trace, line 2: the last line has fewer fields'],
  ['{"key":1}\n{"key":', {}, 'trace, line 2: expected one whole JSON object'],
  ['[{"key":1}]', {}, `jq -c '.[]'`],
  ['{"url":1,"ms":2}', {}, 'no field is named "key"; give --key one of: "url", "ms"'],
  ['{"url":1}', { key: 'constructor' }, 'no field is named "constructor"'],
  ['{"key":null}', {}, 'the field "key" is neither a string nor a number'],
  ['{"key":1,"size":-1}', { weight: 'size' }, 'the weight "-1" is not a whole number'],
  ['a\nMy export\nb\n', {}, 'trace, line 2: cannot tell the format from "My export"'],
  ['9 1 5\n3 2 5\n', {}, 'cannot tell the format'],
  ['id\n1\n2\n', {}, 'give --key one of: "id"'],
  [
    hex('00000001 0000'),
    { format: 'cache2k' },
    'trace: record 2 has 2 bytes of 4; the file is cut off',
  ],
  [ORACLE.subarray(0, -1), { format: 'oracle-general' }, 'record 4 has 23 bytes of 24'],
  ['123\n456\n', { format: 'corda' }, 'this is text, but corda is binary'],
  [hex('00000001'), { format: 'keys' }, 'trace, line 1: found a zero byte'],
  ['1\n', { format: 'lirs', key: 'id' }, 'the lirs format has no choice of key'],
  ['1\n', { weight: 'size' }, 'the keys format has no weights'],
  ['{"key":1}', { header: false }, 'the jsonl format has no header'],
  [GET, { weight: 'size' }, 'the only weight in the access-log format is --weight bytes'],
] as const)('bad input %#: %j with %j', async (content, options, message) => {
  await expect(read(content, options)).rejects.toThrow(message);
});

test('a table of three tab-separated columns is not taken for adapt-size', async () => {
  const table = 'time\tkey\tsize\n1\t7\t10\n2\t8\t20\n3\t7\t30\n';
  expect(await read(table)).toMatchObject({ format: 'csv', keys: [7, 8, 7] });
});
