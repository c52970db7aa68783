// Importing the core must cost nothing of the layers above it.
import {
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { installPacked, outputOf, root } from './install.js';

const CORE_FOLDERS = [
  'sizing',
  'cache',
  'entries',
  'eviction',
  'expiry',
  'loading',
  'support',
  'time',
];
const app = realpathSync(mkdtempSync(join(tmpdir(), 'cortado-core-')));

/** Programs that load the entry named by their argument, and print every module that this takes. */
const PROGRAMS = {
  'import.mjs': `
    import { register } from 'node:module';
    register('./hooks.mjs', import.meta.url);
    await import(process.argv[2]);`,
  'hooks.mjs': `
    import { writeSync } from 'node:fs';
    export async function resolve(specifier, context, next) {
      const resolved = await next(specifier, context);
      writeSync(1, resolved.url + '\\n');
      return resolved;
    }`,
  'require.cjs': `
    const { createRequire, prototype } = require('node:module');
    const original = prototype.require;
    prototype.require = function (id) {
      console.log(createRequire(this.filename).resolve(id));
      return original.call(this, id);
    };
    require(process.argv[2]);`,
};

beforeAll(async () => {
  await installPacked(app);
  for (const [name, source] of Object.entries(PROGRAMS)) writeFileSync(join(app, name), source);
});
afterAll(() => rmSync(app, { recursive: true }));

/** The top-level functions and classes of source files, or of built ones. */
function namesIn(files: string[]): Set<string> {
  const DECLARATION = /^(?:export )?(?:async )?(?:function\*?|class) (\w+)|^var (\w+)\S* = class/gm;
  const code = files.map((file) => readFileSync(file, 'utf8')).join('\n');
  return new Set(Array.from(code.matchAll(DECLARATION), (match) => match[1] ?? match[2]));
}

/** The build merges modules into chunks, so a layer is known by the names that only it declares. */
function layersIn(files: string[]): string[] {
  const sourcesOf = (folder: string) =>
    readdirSync(join(root, 'src', folder), { recursive: true, encoding: 'utf8' })
      .filter((file) => file.endsWith('.ts'))
      .map((file) => join(root, 'src', folder, file));
  const core = namesIn(CORE_FOLDERS.flatMap(sourcesOf));
  const found = [...namesIn(files)].filter((name) => !core.has(name));
  return readdirSync(join(root, 'src'), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => name)
    .filter((folder) => {
      const declared = namesIn(sourcesOf(folder));
      return found.some((name) => declared.has(name));
    });
}

describe.each([
  ['import.mjs', 'esm'],
  ['require.cjs', 'cjs'],
])('%s', (program, format) => {
  async function load(entry: string) {
    const output = await outputOf(process.execPath, [program, entry], { cwd: app });
    const lines = output.trim().split('\n');
    const modules = lines.map((line) => (line.startsWith('file:') ? fileURLToPath(line) : line));
    const isOwn = (path: string) => path.startsWith(join(app, 'node_modules/cortado/dist', format));
    return {
      layers: layersIn(modules.filter(isOwn)),
      foreign: modules.filter((path) => !isOwn(path)),
    };
  }

  test('of the core loads no other layer, no package and none of Node', async () => {
    expect(await load('cortado')).toEqual({ layers: [], foreign: [] });
  });

  test('of another entry is seen to load more', async () => {
    const { layers, foreign } = await load('cortado/config');
    expect(layers).toContain('config');
    expect(foreign).toContainEqual(expect.stringMatching(/^node:/));
  });
});
