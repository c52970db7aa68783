// Remakes build.json.br from the released commit, with that commit's own lock file and build script.
// Needs git's history and the registry. Usage: node test/released/remake.js
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { ARCHIVE, COMMIT } from './archive.js';

const checkout = mkdtempSync(join(tmpdir(), 'cortado-released-'));
const run = (command, ...args) => execFileSync(command, args, { cwd: checkout, stdio: 'inherit' });

try {
  execFileSync('git', ['archive', '--output', join(checkout, 'source.tar'), COMMIT], {
    cwd: new URL('../..', import.meta.url),
  });
  run('tar', '-xf', 'source.tar');
  run('npm', 'ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund');
  run(process.execPath, 'scripts/build.js');

  const built = join(checkout, 'dist/esm');
  const files = readdirSync(built, { recursive: true })
    .filter((path) => /\.(js|json|txt)$/.test(path))
    .sort()
    .map((path) => [path, readFileSync(join(built, path), 'utf8')]);
  writeFileSync(ARCHIVE, brotliCompressSync(JSON.stringify(Object.fromEntries(files))));
} finally {
  rmSync(checkout, { recursive: true, force: true });
}
