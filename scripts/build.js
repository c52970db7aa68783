// Builds dist/: the library for `import` and `require` with its types, and the command.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';
import { ENTRY_POINTS } from './entry-points.js';
import { inlineDiskThread } from './inline-disk-thread.js';
import { pruneDeclarations } from './prune-declarations.js';
import { shortNames } from './short-names/index.js';
import { sourceMapOf } from './source-map.js';
import { thirdPartyNotices } from './third-party-notices.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
execFileSync(process.execPath, [tsc, '--project', 'tsconfig.build.json'], { stdio: 'inherit' });
const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const declarations = Object.values(exports).flatMap((target) => target.import?.types ?? []);
pruneDeclarations('dist/esm', declarations);
cpSync('dist/esm', 'dist/cjs', { recursive: true });
for (const [format, type] of Object.entries({ esm: 'module', cjs: 'commonjs' })) {
  // Routes import the disk store on demand, and a bundle for the browser must not follow them there.
  const manifest = { type, sideEffects: false, browser: { './disk.js': false } };
  writeFileSync(`dist/${format}/package.json`, `${JSON.stringify(manifest)}\n`);
}

// The core is kept in one file because V8 folds a module's own constants, but not imported ones.
const CORE = /[\\/]src[\\/](cache|entries|eviction|expiry|loading|sizing|time)[\\/]/;
const SUPPORT = /[\\/]src[\\/]support[\\/]/;
// Named caches implement the core's internal interfaces, and store only what has a public type.
const MANAGER = /[\\/]src[\\/]manager[\\/]/;
const isIn =
  (...folders) =>
  (path) =>
    folders.some((each) => each.test(`/${relative('.', path)}`));
// One set of names serves both formats, since a cache may pass from one to the other.
const renaming = shortNames(
  [...Object.values(ENTRY_POINTS), ...declarations],
  isIn(CORE, SUPPORT),
  isIn(MANAGER),
);
for (const format of ['esm', 'cjs']) {
  await build({
    input: ENTRY_POINTS,
    platform: 'neutral',
    external: /^(node:|@nestjs\/|rxjs$)/,
    // The disk store finds lmdb from its own place, which createRequire takes as a path too.
    transform: { define: format === 'cjs' ? { 'import.meta.url': '__filename' } : {} },
    plugins: [
      renaming,
      inlineDiskThread(),
      sourceMapOf('core'),
      thirdPartyNotices('The disk and Redis stores include'),
    ],
    output: {
      dir: `dist/${format}`,
      format,
      sourcemap: 'hidden',
      // The declarations carry the documentation. Here it would only slow each import.
      comments: { jsdoc: false },
      chunkFileNames: '[name]-[hash].js',
      codeSplitting: { groups: [{ name: 'core', test: CORE }] },
    },
  });
}

await build({
  input: 'src/cli/main.ts',
  platform: 'node',
  plugins: [thirdPartyNotices('The cortado command includes')],
  output: { file: 'dist/cli.js', format: 'esm', codeSplitting: false },
});
chmodSync('dist/cli.js', 0o755);
