// Makes a fresh clone ready to run: installs what is missing, here and in any folders named, and builds.
import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const changedAt = (...path) => statSync(join(...path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

for (const folder of ['.', ...process.argv.slice(2)]) {
  const cwd = join(root, folder);
  if (changedAt(cwd, 'node_modules', '.package-lock.json') < changedAt(cwd, 'package-lock.json')) {
    execSync('npm ci --include=dev --ignore-scripts', { cwd, stdio: 'inherit' });
  }
}
await import('./build.js');
