import { type ExecFileOptions, execFile } from 'node:child_process';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** A path in the tests' own `node_modules`, or else in the one that building needs. */
export function installed(path: string): string {
  const own = join(root, 'test/node_modules', path);
  return existsSync(own) ? own : join(root, 'node_modules', path);
}

/** What a command prints. If it fails, that is in the error too. */
export async function outputOf(command: string, args: string[], options: ExecFileOptions) {
  try {
    return String((await promisify(execFile)(command, args, options)).stdout);
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** Packs the built checkout and installs it in an empty folder. Returns the tarball's path. */
export async function installPacked(app: string): Promise<string> {
  // `npm pack` would build again, under the other tests' feet.
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const staged = join(app, 'staged');
  for (const path of [...manifest.files, 'README.md', 'LICENSE']) {
    cpSync(join(root, path), join(staged, path), { recursive: true });
  }
  writeFileSync(join(staged, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  const packing = ['pack', '--silent', '--pack-destination', app];
  const tarball = join(app, (await outputOf('npm', packing, { cwd: staged })).trim());
  writeFileSync(join(app, 'package.json'), '{ "type": "module", "private": true }');
  await outputOf('npm', ['install', '--offline', '--no-audit', '--no-fund', tarball], { cwd: app });
  return tarball;
}
