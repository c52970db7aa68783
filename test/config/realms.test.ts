// Jest runs code in a realm of its own, where Node's modules and their errors are foreign.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { runInNewContext } from 'node:vm';
import { build } from 'rolldown';
import { beforeAll, expect, test } from 'vitest';
import { folderWith } from './helpers.js';

let config: typeof import('../../src/config/index.js');

beforeAll(async () => {
  const input = join(import.meta.dirname, '../../src/config/index.ts');
  const { output } = await build({
    input,
    platform: 'node',
    write: false,
    output: { format: 'cjs' },
  });
  // As under jsdom, URL is not Node's, and there is no TextDecoder.
  const globals = {
    exports: {},
    require: createRequire(import.meta.url),
    process,
    Buffer,
    URL: class {},
  };
  runInNewContext(output[0].code, globals);
  config = globals.exports;
});

const TEXT = `cortado.caches.c.maximumSize = \${SIZE}`;
const bare = (fields) => Object.assign(Object.create(null), fields);

test('a URL, options and variables may be of another realm, or have no prototype', async () => {
  const folder = folderWith({ 'app.conf': Buffer.from(`\ufeff${TEXT}`, 'utf16le') });
  const url = pathToFileURL(join(folder, 'app.conf'));
  for (const options of [{ env: { SIZE: '5' } }, bare({ env: bare({ SIZE: '5' }) })]) {
    expect((await config.loadConfig(url, options)).caches.c.maximumSize).toBe(5);
  }
});

test('UTF-16 is recognised without its mark', async () => {
  const file = join(folderWith({ 'app.conf': Buffer.from(TEXT, 'utf16le') }), 'app.conf');
  expect((await config.loadConfig(file, { env: { SIZE: '5' } })).caches.c.maximumSize).toBe(5);
});

test('faults keep their codes', async () => {
  const folder = folderWith({ 'app.conf': TEXT });
  const load = (name) => config.loadConfig(join(folder, name), { env: { SIZE: '-1' } });
  await expect(load('absent.conf')).rejects.toMatchObject({ code: 'CORTADO_CONFIG_FILE' });
  await expect(load('app.conf')).rejects.toMatchObject({ code: 'CORTADO_CONFIG_SETTING' });
});
