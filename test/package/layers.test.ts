import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const SOURCE = fileURLToPath(new URL('../../src', import.meta.url));
const IMPORT = /^(?:import|export)\s[^;]*?from '(\.[^']+)\.js';/gm;

const page = readFileSync(new URL('../../docs/architecture.md', import.meta.url), 'utf8');
/** The folders of each layer from the top, as the manual lists them. */
const layers = Array.from(page.matchAll(/^\| [\w ]+ \| (`.+`) \|.+\|$/gm), ([, folders]) =>
  folders.replaceAll('`', '').split(', '),
);

const files = readdirSync(SOURCE, { recursive: true }).filter((file) => file.endsWith('.ts'));
const imports = files.flatMap((from) =>
  Array.from(readFileSync(join(SOURCE, from), 'utf8').matchAll(IMPORT), ([, path]) => ({
    from,
    to: relative(SOURCE, join(SOURCE, dirname(from), `${path}.ts`)),
  })),
);

/** The files at the top are the core's entries. */
const depthOf = (file) =>
  layers.findIndex((layer) => layer.includes(file.includes(sep) ? file.split(sep)[0] : 'cache'));

test('every file is in a layer', () => {
  expect(files.filter((file) => depthOf(file) < 0)).toEqual([]);
});

test('no import points to a higher layer', () => {
  expect(imports.length).toBeGreaterThan(files.length);
  expect(imports.filter(({ from, to }) => depthOf(to) < depthOf(from))).toEqual([]);
});

test('no modules import each other in a circle, not even for types', () => {
  let remaining = imports;
  for (let before = Infinity; remaining.length < before; ) {
    before = remaining.length;
    const importers = new Set(remaining.map(({ from }) => from));
    remaining = remaining.filter(({ to }) => importers.has(to));
  }
  expect(remaining).toEqual([]);
});
