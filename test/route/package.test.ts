// The entry points as they are built, where no optional peer is installed.
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../stores/fixture.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

function runWithoutPeers(type: string, body: string): string {
  const cwd = temporaryFolder();
  for (const path of ['package.json', 'dist']) {
    cpSync(join(ROOT, path), join(cwd, path), { recursive: true });
  }
  const load = type === 'module' ? '(name) => import(name)' : 'require';
  const source = `(async (load) => { ${body} })(${load})
    .catch((error) => console.log(error.code, error.message));`;
  const args = [`--input-type=${type}`, '--eval', source];
  return `${execFileSync(process.execPath, args, { cwd, env: {} })}`;
}

test.each(['memoize', 'route'])("cortado/%s imports only the package's own files", (entry) => {
  const files = new Set([join(ROOT, 'dist/esm', entry, 'index.js')]);
  for (const file of files) {
    const imports = readFileSync(file, 'utf8').matchAll(/^(?:import|export) .*"(.+)";$/gm);
    for (const [, specifier] of imports) {
      expect(specifier).toMatch(/^\./);
      files.add(join(dirname(file), specifier));
    }
  }
  expect(files.size).toBeGreaterThan(1);
});

test('a bundle of cortado/route for the browser leaves the disk store out', async () => {
  const input = join(ROOT, 'dist/esm/route/index.js');
  const { output } = await build({ input, platform: 'browser', write: false });
  expect(output.map((chunk) => chunk.code).join()).not.toContain('"node:');
});

test.each(['module', 'commonjs'])('as %s, replaceXPath says what to install', (type) => {
  const body = `(await load('cortado/route/xpath')).replaceXPath('cache://a', 'key', '/a');`;
  expect(runWithoutPeers(type, body)).toMatch(
    /^CORTADO_MISSING_PEER .* Run "npm install @xmldom\/xmldom xpath"/,
  );
});

test.each(['module', 'commonjs'])('as %s, so does a write with overflowToDisk', (type) => {
  const body = `const { cacheEndpoint, createExchange } = await load('cortado/route');
    const { producer } = cacheEndpoint('cache://a?overflowToDisk=true&operation=ADD&key=a');
    await producer(createExchange('value'));`;
  expect(runWithoutPeers(type, body)).toMatch(/^CORTADO_MISSING_PEER .* Run "npm install lmdb"/);
});

test("a consumer from require hears a DELETEALL from import's producer", () => {
  const body = `const [one, other] = [require('cortado/route'), await import('cortado/route')];
    one.cacheEndpoint('cache://a').consume(({ headers }) => console.log(headers.CACHE_OPERATION));
    await other.cacheEndpoint('cache://a?operation=DELETEALL').producer(other.createExchange());`;
  expect(runWithoutPeers('commonjs', body)).toBe('DELETEALL\n');
});
