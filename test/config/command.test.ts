import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { afterEach, expect, test, vi } from 'vitest';
import { run } from '../../src/cli/run.js';
import { ALL_KEYS } from '../../src/config/caffeine/keys.js';
import { LIMITS } from '../../src/config/limits.js';
import { NAMED_TYPES } from '../../src/manager/definitions/named-types.js';
import { folderWith, read } from './helpers.js';

const manual = readFileSync(new URL('../../docs/configuration.md', import.meta.url), 'utf8');
const examples = [...manual.matchAll(/```hocon\n(.*?)```/gs)].map(([, text]) => text);

afterEach(() => vi.unstubAllEnvs());

async function checkConfig(...args: string[]) {
  const output = { stdout: '', stderr: '' };
  const code = await run(['check-config', ...args], {
    stdin: Readable.from([]),
    stdout: { write: (text) => (output.stdout += text) },
    stderr: { write: (text) => (output.stderr += text) },
  });
  return { code, ...output };
}

const saved = (text: string) => join(folderWith({ 'app.conf': text }), 'app.conf');

test("prints what the manual says for the manual's first example", async () => {
  const { code, stdout, stderr } = await checkConfig(saved(examples[0]));
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(manual).toContain(`$ npx cortado check-config application.conf\n${stdout}\`\`\``);
});

test("shows a listener's limit on queued events", async () => {
  const { stdout } = await checkConfig(
    saved('cortado.caches.c.listeners = [{ listener = Audit, maxQueuedEvents = 50 }]'),
  );
  expect(stdout).toContain('Audit (at most 50 queued)');
});

test('shows the options for a slow or failing backend, and refuses a bad one', async () => {
  const withPause = (pause) =>
    saved(`cortado.caches.c { staleIfError = 1h, softTimeout = 0.1s, retryAfter = ${pause} }`);
  const { stdout } = await checkConfig(withPause('5000'));
  expect(stdout).toMatch(/softTimeout +100ms\n/);
  expect(stdout).toMatch(/retryAfter +5s\n/);
  const { code, stderr } = await checkConfig(withPause('soon'));
  expect([code, stderr]).toEqual([1, expect.stringContaining('retryAfter must be')]);
});

test('a warning fails the check, and the settings are still shown', async () => {
  const file = saved('caffeine.jcache.c {\n  maximum.size = 25\n}');
  expect(await checkConfig(file)).toEqual({
    code: 1,
    stdout: 'c\n  maximumSize         unbounded\n\n1 cache\n',
    stderr:
      `warning: ${file}:2:3: Cache "c" has no setting "maximum". It belongs at policy.maximum.\n` +
      `cortado: ${file}: 1 warning\n`,
  });
});

test('an optional include that names no file gets a note, and passes', async () => {
  const file = saved('cortado.caches.c {}\ninclude "local.conf"');
  const { code, stderr } = await checkConfig(file);
  const path = join(file, '../local.conf');
  expect({ code, stderr }).toEqual({
    code: 0,
    stderr: `note: ${file}:2:1: The include of "local.conf" is skipped: there is no ${path}.\n`,
  });
});

test.each([
  ['the working directory', 'include file("conf/limits")', 'warning: .* is skipped'],
  ['the class path', 'include "parts/part.conf"', 'warning: .*part.conf:1:1: .* is skipped'],
  ['the working directory', 'include required(file("conf/limits.conf"))', 'error: .* no such file'],
])('an include that Java would find in %s fails the check: %s', async (_, include, problem) => {
  const folder = folderWith({
    'conf/app.conf': `cortado.caches.c {}\n${include}`,
    'conf/parts/part.conf': 'include "limits.conf"',
    'conf/limits.conf': 'cortado.caches.c.maximumSize = 50',
  });
  const cwd = process.cwd();
  process.chdir(folder);
  const { code, stderr } = await checkConfig('conf/app.conf').finally(() => process.chdir(cwd));
  expect(code).toBe(1);
  expect(stderr).toMatch(new RegExp(`^${problem}.*Java would read .*conf.limits\\.conf`));
});

test.each([
  ['cortado.caches { a { jitter = 2, x = 1 }, b.weigher = W }', '2 errors and 1 warning'],
  ['a {', '1 error'],
])('errors are listed and counted for %s', async (text, totals) => {
  const file = saved(text);
  const { code, stdout, stderr } = await checkConfig(file);
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toContain(`error: ${file}:1:`);
  expect(stderr).toContain(`cortado: ${file}: ${totals}\n`);
});

test('control characters in names are shown, not sent to the terminal', async () => {
  const { stdout, stderr } = await checkConfig(
    saved('cortado.caches."\\u001b[2J" { loader = "\\u202e", "\\u009b" = 1 }'),
  );
  expect(stdout).toContain('\\u001b[2J');
  expect(stdout + stderr).toMatch(/^[\n -~]+$/);
});

test('without a file it reads CORTADO_CONFIG, or asks for one', async () => {
  vi.stubEnv('CORTADO_CONFIG', '');
  expect((await checkConfig()).code).toBe(2);
  vi.stubEnv('CORTADO_CONFIG', saved('cortado.caches.c.maximumSize = 1'));
  expect((await checkConfig()).code).toBe(0);
  expect((await checkConfig('a', 'b')).code).toBe(2);
  expect((await checkConfig('--help')).stdout).toContain('Usage: cortado check-config');
});

test.each(examples)('example %# of the manual loads without a warning', (text) => {
  expect(read(text).warnings).toEqual([]);
});

test('the manual has every key, type name and limit', () => {
  for (const key of ALL_KEYS) expect(manual).toContain(`\`${key}\``);
  for (const name of NAMED_TYPES.keys()) expect(manual).toContain(`${name.split('.').at(-1)}\``);
  for (const { most, of } of Object.values(LIMITS)) {
    expect(manual).toContain(`${most.toLocaleString('en-US')} ${of}`);
  }
});
