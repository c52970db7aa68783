// Runs the Redis tests and the consistency checker on servers that Debian does not have.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

/** Packages of conda-forge. Each has a `redis-server` and a `redis-cli`, which the tests look for. */
const SERVERS = ['redis-server=8.8', 'valkey-server=9.1'];
const VITEST = ['test/node_modules/vitest/vitest.mjs', 'run'];
const SUITES = [
  ['--typecheck.enabled=false', 'test/stores/redis', 'test/manager/tiered'],
  ['--mode', 'consistency'],
];

function testOn(server) {
  const folder = mkdtempSync(join(tmpdir(), 'cortado-server-'));
  const prefix = join(folder, 'environment');
  const env = { ...process.env, PATH: join(prefix, 'bin') + delimiter + process.env.PATH };
  const run = (program, args) => execFileSync(program, args, { env, stdio: 'inherit' });
  try {
    const source = ['--override-channels', '--channel', 'conda-forge'];
    run('micromamba', ['create', '--yes', '--quiet', '--prefix', prefix, ...source, server]);
    // By its path, so that another server on the PATH cannot stand in for it.
    run(join(prefix, 'bin', 'redis-server'), ['--version']);
    for (const suite of SUITES) run(process.execPath, [...VITEST, ...suite]);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

if (spawnSync('micromamba', ['--version']).status === 0) {
  for (const server of SERVERS) testOn(server);
} else {
  console.warn(`Skipped the tests on ${SERVERS.join(' and ')}: micromamba is not on the PATH.`);
}
