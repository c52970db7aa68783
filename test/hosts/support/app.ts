import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { cpSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll } from 'vitest';
import { installPacked } from '../../package/install.js';

const HOSTS = fileURLToPath(new URL('..', import.meta.url));

// Vitest's own settings would make a host think that it is under test.
const { NODE_ENV, NODE_OPTIONS, ...inherited } = process.env;

export const env = {
  ...inherited,
  NO_COLOR: '1',
  DO_NOT_TRACK: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  // Next.js would otherwise ask a registry about its own packages.
  NEXT_IGNORE_INCORRECT_LOCKFILE: '1',
};

/** A file of one of the hosts' packages. */
export const hostFile = (path: string) => join(HOSTS, 'node_modules', path);

/**
 * A folder for one test file, with the packed package installed and one of the programs in it. It
 * is inside this package, so that the program finds its host as it would in an application.
 */
export function setUpApp(program: string) {
  const folder = join(HOSTS, `app-${program}-${randomUUID()}`);
  beforeAll(async () => {
    mkdirSync(folder);
    await installPacked(folder);
    rmSync(join(folder, 'staged'), { recursive: true });
    cpSync(join(HOSTS, 'programs', program), folder, { recursive: true });
    cpSync(join(HOSTS, 'programs/exercise.js'), join(folder, 'exercise.js'));
  });
  afterAll(() => rmSync(folder, { recursive: true, force: true, maxRetries: 10 }));
  return {
    folder,
    /** Runs Node there. If it fails, what it printed is in the error. */
    async node(...args: string[]) {
      try {
        const options = { cwd: folder, env, timeout: 280_000 };
        return await promisify(execFile)(process.execPath, args, options);
      } catch (error) {
        throw new Error(`${error.message}\n${error.stdout}`);
      }
    },
  };
}
