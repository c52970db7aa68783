// Makes a fresh clone ready to run: installs what is missing for the folders named, and builds.
import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const root = fileURLToPath(new URL('..', import.meta.url));
const changedAt = (...path) => statSync(join(...path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

const { values, positionals } = parseArgs({
  options: { 'no-build': { type: 'boolean' } },
  allowPositionals: true,
});

/** A folder imports from the packages above it too, so `test/hosts` needs `test`. */
const withParents = (folder) =>
  folder.split('/').map((_, depth, names) => join(...names.slice(0, depth + 1)));

for (const folder of new Set(['.', ...positionals.flatMap(withParents)])) {
  const cwd = join(root, folder);
  if (changedAt(cwd, 'node_modules', '.package-lock.json') < changedAt(cwd, 'package-lock.json')) {
    execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', {
      cwd,
      stdio: 'inherit',
    });
  }
}
if (!values['no-build']) await import('./build.js');
