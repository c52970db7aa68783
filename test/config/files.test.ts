import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import {
  ConfigFileError,
  ConfigLimitError,
  loadConfig,
  parseConfig,
} from '../../src/config/index.js';
import { CortadoError } from '../../src/index.js';
import { failureOf, folderWith, hocon } from './helpers.js';

const TEXT =
  'cortado.caches {\n  café {\n    maximumSize = 5 # größe\n    loader = """a\nb"""\n  }\n}\n';
const CACHES = { café: { maximumSize: 5, loader: 'a\nb' } };

const saved = (content: string | Uint8Array) =>
  join(folderWith({ 'my app.conf': content }), 'my app.conf');

describe('finding the file', () => {
  test('by path, by URL or by CORTADO_CONFIG', async () => {
    const file = saved(TEXT);
    for (const location of [file, pathToFileURL(file), pathToFileURL(file).href]) {
      expect((await loadConfig(location, { env: { CORTADO_CONFIG: 'other' } })).caches).toEqual(
        CACHES,
      );
    }
    expect((await loadConfig(undefined, { env: { CORTADO_CONFIG: file } })).caches).toEqual(CACHES);
  });

  test('a missing one is named in full', async () => {
    const file = join(process.cwd(), 'absent.conf');
    const error = await loadConfig('absent.conf').catch((failure) => failure);
    expect(error).toBeInstanceOf(CortadoError);
    expect(error).toMatchObject({
      code: 'CORTADO_CONFIG_FILE',
      file,
      message: `Cannot read ${file}: there is no such file.`,
    });
    await expect(loadConfig(undefined, { env: { CORTADO_CONFIG: file } })).rejects.toThrow(
      'from CORTADO_CONFIG',
    );
    await expect(loadConfig(undefined, { env: {} })).rejects.toThrow('set CORTADO_CONFIG');
  });

  test('what is not a local file is refused', async () => {
    await expect(loadConfig(folderWith({}))).rejects.toThrow('it is a directory');
    await expect(loadConfig(new URL('data:,a=1'))).rejects.toThrow('only local files');
    await expect(loadConfig(saved(' '.repeat(3_000_001)))).rejects.toThrow(ConfigLimitError);
  });

  test('bad arguments are named', async () => {
    await expect(loadConfig(5 as never)).rejects.toThrow('a path or a URL');
    await expect(loadConfig('a', { strickt: true } as never)).rejects.toThrow(
      'Did you mean strict?',
    );
    expect(() => parseConfig(Buffer.from('') as never)).toThrow('must be a string');
    expect(() => parseConfig('', { onWarning: 1 as never })).toThrow(
      'onWarning must be a function',
    );
  });
});

describe('encodings', () => {
  const utf16 = (text: string) => Buffer.from(text, 'utf16le');

  test.each([
    ['a byte-order mark', `\ufeff${TEXT}`],
    ['CRLF', TEXT.replaceAll('\n', '\r\n')],
    ['CR', TEXT.replaceAll('\n', '\r')],
    ['a DOS end mark', `${TEXT}\x1a`],
    ['Latin-1', Buffer.from(TEXT, 'latin1')],
    ['one Latin-1 line', Buffer.concat([Buffer.from('# é\n', 'latin1'), Buffer.from(TEXT)])],
    ['UTF-16LE', utf16(`\ufeff${TEXT}`)],
    ['UTF-16BE', utf16(`\ufeff${TEXT}`).swap16()],
    ['UTF-16 without a mark', utf16(TEXT)],
  ])('%s reads like a clean file', async (_, content) => {
    expect((await loadConfig(saved(content))).caches).toEqual(CACHES);
  });

  test.each([
    ['cut-off UTF-16', utf16(`\ufeff${TEXT}`).subarray(0, -1)],
    ['UTF-32', Buffer.from('fffe000061000000', 'hex')],
    ['a zero byte', `${TEXT}\0`],
  ])('%s is refused', async (_, content) => {
    await expect(loadConfig(saved(content))).rejects.toThrow('is not UTF-8, UTF-16 or Latin-1');
  });
});

describe('includes', () => {
  const within = (files: Record<string, string>, text: string) =>
    hocon(text, join(folderWith(files), 'app.conf'));

  test('are relative to the including file, and the class path is the first folder', () => {
    const files = {
      'sub/a.conf': 'include file("b.conf"), include classpath("/top"), include "absent"',
      'sub/b.conf': 'b = 1',
      'top.json': '{ "top": 1, "json": 1 }',
      'top.conf': 'top = 2',
    };
    expect(within(files, 'x { include required( "sub/a" ) }')).toEqual({
      x: { b: 1, top: 2, json: 1 },
    });
  });

  test('may be file URLs, and may be repeated', () => {
    const url = pathToFileURL(saved('a += 1'));
    expect(within({}, `include url("${url}"), include "${url}"`)).toEqual({ a: [1, 1] });
  });

  test('a fault is placed in the file that has it', () => {
    const error = failureOf(() => within({ 'part.conf': '\na = ]' }, 'include "part"'));
    expect(error).toMatchObject({ file: expect.stringMatching(/part\.conf$/), line: 2, column: 5 });
  });

  test.each([
    ['include required("absent.conf")', 'absent.conf: there is no such file'],
    ['include url("https://config.invalid/a.conf")', 'only local files'],
    ['include "https://config.invalid/a.conf"', 'only local files'],
    ['include "java"', 'Java properties are not supported'],
    ['include "loop"', 'form a cycle'],
  ])('refuses %s', (text, cause) => {
    const error = failureOf(() =>
      within({ 'java.properties': 'a=1', 'loop.conf': 'include "loop"' }, text),
    );
    expect(error).toBeInstanceOf(ConfigFileError);
    expect(error).toMatchObject({ line: 1, column: 1, message: expect.stringContaining(cause) });
  });

  test('a folder named like the include is passed over', () => {
    expect(within({ 'local/a.conf': 'a = 1' }, 'include "local", b = 1')).toEqual({ b: 1 });
  });

  test('text without a file reads no file', () => {
    expect(() => parseConfig(`include ${JSON.stringify(saved(TEXT))}`)).toThrow(
      "parseConfig's file option",
    );
  });

  test('count towards the limits', () => {
    expect(() => within({ 'a.conf': '' }, 'include "a"\n'.repeat(101))).toThrow('100 includes');
    expect(() => within({ 'a.conf': ' '.repeat(600_000) }, 'include "a", include "a"')).toThrow(
      'characters',
    );
  });

  test.skipIf(process.platform === 'win32')('a cycle through a link ends too', () => {
    const folder = folderWith({ 'a.conf': 'include "again/a.conf"' });
    symlinkSync(folder, join(folder, 'again'));
    expect(() => hocon('include "a.conf"', join(folder, 'app.conf'))).toThrow(ConfigFileError);
  });
});

test('under strict, an include that only Java would find is still a warning', async () => {
  const folder = folderWith({
    'app.conf': 'cortado.caches.c {}\ninclude "parts/part.conf"',
    'parts/part.conf': 'include "limits.conf"',
    'limits.conf': 'cortado.caches.c.maximumSize = 50',
  });
  const messages = [];
  const onWarning = ({ message }) => messages.push(message);
  const { caches } = await loadConfig(join(folder, 'app.conf'), { strict: true, onWarning });
  expect(Object.keys(caches)).toEqual(['c']);
  expect(messages).toEqual([expect.stringContaining('Java would read')]);
});
