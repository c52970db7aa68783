// Builds dist/: the library for `import` and `require` with its types, and the command.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';
import { thirdPartyNotices } from './third-party-notices.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
execFileSync(process.execPath, [tsc, '--project', 'tsconfig.build.json'], { stdio: 'inherit' });
cpSync('dist/esm', 'dist/cjs', { recursive: true });
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs", "sideEffects": false }\n');

// The core is kept in one file because V8 folds a module's own constants, but not imported ones.
const CORE = /[\\/]src[\\/](cache|entries|eviction|expiry|loading)[\\/]/;
for (const format of ['esm', 'cjs']) {
  await build({
    input: {
      index: 'src/index.ts',
      testing: 'src/testing.ts',
      'manager/index': 'src/manager/index.ts',
      'config/index': 'src/config/index.ts',
      'http/index': 'src/http/index.ts',
      'http/node/index': 'src/http/node/index.ts',
    },
    external: [/^node:/],
    platform: 'neutral',
    output: {
      dir: `dist/${format}`,
      format,
      chunkFileNames: '[name]-[hash].js',
      codeSplitting: { groups: [{ name: 'core', test: CORE }] },
    },
  });
}

await build({
  input: 'src/cli/main.ts',
  platform: 'node',
  plugins: [thirdPartyNotices()],
  output: { file: 'dist/cli.js', format: 'esm', codeSplitting: false },
});
chmodSync('dist/cli.js', 0o755);
