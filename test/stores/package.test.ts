// The two entry points as they are built.
import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { temporaryFolder } from './fixture.js';
import { runProgram } from './programs.js';
import { HOST, hasRedis, startRedis } from './redis-servers.js';
import { PATIENT } from './redis-site.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

test.each([
  ['module', `import { diskStore } from 'cortado/disk'; import { CortadoError } from 'cortado';`],
  [
    'commonjs',
    `const { diskStore } = require('cortado/disk'), { CortadoError } = require('cortado');`,
  ],
])('as %s, diskStore finds lmdb or says how to install it', (type, imports) => {
  const source = `${imports}
    try { console.log(typeof diskStore({ path: 'unused' }).open); }
    catch (error) { console.log(error instanceof CortadoError, error.code, error.message); }`;
  const runIn = (cwd: string) =>
    execFileSync(process.execPath, [`--input-type=${type}`, '--eval', source], { cwd, env: {} });
  expect(`${runIn(ROOT)}`).toBe('function\n');

  const bare = temporaryFolder();
  for (const path of ['package.json', 'dist']) {
    cpSync(join(ROOT, path), join(bare, path), { recursive: true });
  }
  expect(`${runIn(bare)}`).toBe(
    'true CORTADO_MISSING_PEER diskStore needs the lmdb package, which is not installed. ' +
      'Run "npm install lmdb".\n',
  );
});

test.skipIf(!hasRedis).each([
  ['ioredis', 'new library.Redis(address)'],
  ['iovalkey', 'new library.Redis(address)'],
  ['redis', 'await library.createClient({ socket: address }).connect()'],
])('a process ends when its %s client quits, though the cache is open', async (name, create) => {
  const server = await startRedis();
  onTestFinished(server.stop);
  const output = await runProgram(`
    import * as library from '${pathToFileURL(createRequire(import.meta.url).resolve(name))}';
    const address = { host: '${HOST}', port: ${server.port} };
    const client = ${create};
    const cache = open(redisStore({ client, ...${JSON.stringify(PATIENT)} }));
    console.log((await set(cache, 'a', 1)).status, cache.isCoherent());
    await client.quit();`);
  expect(output).toBe('applied true');
});
