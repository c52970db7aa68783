import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { build } from 'rolldown';
import { afterAll, beforeAll } from 'vitest';
import { settle } from './fixture.js';

setFlagsFromString('--expose-gc');
const gc: () => void = runInNewContext('gc');

/** Collects garbage and lets finalizers run. A `WeakRef` holds until its turn ends, hence rounds. */
export async function collectGarbage(): Promise<void> {
  for (let round = 0; round < 4; round++) {
    await settle();
    gc();
  }
  await settle();
}

export async function bytesInUse(): Promise<number> {
  await collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/**
 * Returns a function that runs a script, with `createCache` in scope, in a process of its own.
 * `before` runs ahead of the import.
 */
export function useChildProcesses(): (
  script: string,
  flags?: string[],
  before?: string,
) => Promise<string> {
  let folder: string;
  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), 'cortado-'));
    const input = fileURLToPath(new URL('../../src/index.ts', import.meta.url));
    await build({ input, output: { file: join(folder, 'cortado.mjs') } });
  });
  afterAll(() => rm(folder, { recursive: true }));
  return async (script, flags = [], before = '') => {
    const url = JSON.stringify(pathToFileURL(join(folder, 'cortado.mjs')));
    const source = `${before}\nconst { createCache, coarseClock } = await import(${url});\n${script}`;
    const options = [...flags, '--input-type=module', '--eval', source];
    const { stdout } = await promisify(execFile)(process.execPath, options, { timeout: 40_000 });
    return stdout.trim();
  };
}
