// The packed types as users' compilers see them, with nothing skipped.
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { entries, reachableDeclarations, shippedDeclarations } from './declarations.js';
import { installed, installPacked, outputOf, root } from './install.js';

const app = mkdtempSync(join(tmpdir(), 'cortado-types-'));
beforeAll(async () => {
  await installPacked(app);
  mkdirSync(join(app, 'types'));
  symlinkSync(installed('@types/node'), join(app, 'types/node'), 'junction');
});
afterAll(() => rmSync(app, { recursive: true }));

/** `cortado/nest` refers to its host's types, so test/hosts compiles it. */
const ALL = entries.map(({ name }) => name).filter((name) => name !== 'cortado/nest');
const WITHOUT_NODE = ALL.filter((name) => !name.endsWith('/node'));

/** An unused `@ts-expect-error` is an error too, so this fails if the types have become `any`. */
const USE = `
import { createCache } from 'cortado';
import { memoize } from 'cortado/memoize';
const cache = createCache({ maximumSize: 1, loader: async (id: string) => id.length });
export const length: Promise<number> = cache.getOrLoad('a');
// @ts-expect-error
cache.set('a', 'b');
// @ts-expect-error
memoize((id: string) => id)(1);
`;

const NODE = { lib: ['es2020'], types: ['node'], typeRoots: [join(app, 'types')] };
const BROWSER = { lib: ['es2020', 'dom'], types: [] };

describe.each(['typescript-oldest', 'typescript-newest'])('%s', (compiler) => {
  async function compile(names, extensions, options) {
    const folder = mkdtempSync(join(app, 'project-'));
    const source = names
      .map((name, index) => `export * as entry${index} from '${name}';`)
      .join('\n');
    const files = extensions.map((extension) => `main.${extension}`);
    for (const file of files) writeFileSync(join(folder, file), source + USE);
    const compilerOptions = {
      strict: true,
      noEmit: true,
      skipLibCheck: false,
      target: 'es2020',
      ...options,
    };
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }));
    return outputOf(process.execPath, [installed(`${compiler}/bin/tsc`)], { cwd: folder });
  }

  test('compiles every entry point for Node, by import and by require', async () => {
    expect(await compile(ALL, ['mts', 'cts'], { ...NODE, module: 'node16' })).toBe('');
  });

  test("compiles those that need no type of Node's for a bundler, at its strictest", async () => {
    const options = {
      ...BROWSER,
      module: 'esnext',
      moduleResolution: 'bundler',
      exactOptionalPropertyTypes: true,
    };
    expect(await compile(WITHOUT_NODE, ['ts'], options)).toBe('');
  });

  if (compiler === 'typescript-oldest') {
    test('compiles every entry point with the resolution of Node 10', async () => {
      expect(await compile(ALL, ['ts'], { ...NODE, module: 'commonjs' })).toBe('');
    });
  }

  test('is a version that the manual names', () => {
    const { version } = JSON.parse(readFileSync(installed(`${compiler}/package.json`), 'utf8'));
    const manual = readFileSync(join(root, 'docs/runtimes.md'), 'utf8');
    expect(manual).toContain(`TypeScript ${version.split('.', 2).join('.')}`);
  });
});

test('the package declares nothing that its exports do not refer to', () => {
  const folder = join(root, 'dist/esm');
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.d.ts'));
  const reachable = new Set(reachableDeclarations());
  const shipped = shippedDeclarations(files.map((name) => join(folder, name)));
  expect(shipped.length).toBeGreaterThanOrEqual(reachable.size);
  expect(shipped.filter((node) => !reachable.has(node)).map(({ name }) => name.text)).toEqual([]);
});
