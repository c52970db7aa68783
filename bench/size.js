// What each library adds to a browser bundle: its built ES module, tree-shaken and minified alike.
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'rolldown';
import { printTable } from './support/figures.js';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const CORE = JSON.stringify(path('../dist/esm/index.js'));
const ENTRY = path('size-entry.js');

export const PROGRAMS = {
  'cortado: createCache': `export { createCache } from ${CORE};`,
  'cortado: every export': `export * from ${CORE};`,
  'lru-cache': `export { LRUCache } from 'lru-cache';`,
};

export async function bundle(source) {
  const entry = {
    name: 'entry',
    resolveId: (id) => (id === ENTRY ? id : null),
    load: (id) => (id === ENTRY ? source : null),
  };
  const { output } = await build({
    input: ENTRY,
    platform: 'browser',
    plugins: [entry],
    // An import that is not found would be left out, and so weigh nothing.
    onLog(_level, { message }) {
      throw new Error(message);
    },
    checks: { pluginTimings: false },
    output: { minify: true, comments: false, codeSplitting: false },
    write: false,
  });
  return Buffer.from(output[0].code);
}

export async function size() {
  const rows = [];
  for (const [name, source] of Object.entries(PROGRAMS)) {
    const code = await bundle(source);
    const sizes = [code, gzipSync(code, { level: 9 })];
    rows.push([name, ...sizes.map(({ length }) => length.toLocaleString('en-US'))]);
  }
  printTable('Bytes in a browser bundle', ['Import', 'Minified', 'Gzipped'], rows);
}
