import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'rolldown';
import { afterAll, beforeAll } from 'vitest';
import { installPacked } from '../../package/install.js';

/** A folder with the packed package installed and the programs beside it, for one test file. */
export function useApp(): string {
  const app = mkdtempSync(join(tmpdir(), 'cortado-runtimes-'));
  beforeAll(async () => {
    await installPacked(app);
    cpSync(new URL('../programs', import.meta.url), app, { recursive: true });
  });
  afterAll(() => rmSync(app, { recursive: true, maxRetries: 10 }));
  return app;
}

/** A program as one module, as it is shipped to a browser or a worker. */
export async function bundle(app: string, program: string): Promise<string> {
  const { output } = await build({
    input: join(app, program),
    platform: 'browser',
    external: /^cloudflare:/,
    output: { codeSplitting: false },
    write: false,
  });
  return output[0].code;
}
