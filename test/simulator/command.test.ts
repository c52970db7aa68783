import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { FORMATS } from '../../src/simulator/formats/formats.js';
import { POLICY_NAMES, type Result } from '../../src/simulator/simulate.js';
import { cortado, logLine } from './helpers.js';

const folder = mkdtempSync(join(tmpdir(), 'cortado-'));
afterAll(() => rmSync(folder, { recursive: true }));

function save(name: string, content: string | Buffer) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

async function results(args: string[], input?: string): Promise<Result[]> {
  const { code, stdout, stderr } = await cortado(['simulate', '--json', ...args], input);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return JSON.parse(stdout);
}

const TRACE = 'a\nb\na\nc\nb\na\n';
const manual = readFileSync(new URL('../../docs/simulator.md', import.meta.url), 'utf8');

test('--json prints the results and nothing else', async () => {
  expect(await results(['-', '--sizes', '2', '--policies', 'lru,optimal'], TRACE)).toEqual([
    { policy: 'lru', size: 2, requests: 6, hits: 1, hitRate: 1 / 6 },
    { policy: 'optimal', size: 2, requests: 6, hits: 3, hitRate: 0.5 },
  ]);
});

test('sizes are chosen for standard input, and printed as a table', async () => {
  const { stdout } = await cortado(['simulate', '-', '--policies', 'lru,optimal'], TRACE);
  expect(stdout).toBe(`standard input
6 requests for 3 distinct keys, read as keys.

Hit rate
  maximumSize     lru  optimal
            1   0.00%   33.33%
            2  16.67%   50.00%
            5  50.00%   50.00%

More memory buys little past maximumSize 5: lru hits 50.00% there, and a cache
with no bound would hit 50.00%.
`);
});

test('several files are one trace, whatever their formats', async () => {
  const first = save('first.gz', gzipSync('a\nb'));
  const last = save('last.jsonl', '{"key":"b"}\n{"key":"a"}\n');
  const joined = await results([first, save('empty', ''), '-', last], 'key,n\na,1\nc,1\n');
  expect(joined).toEqual(await results(['-'], TRACE));
});

test('a seed makes a run repeatable, and has a default', async () => {
  const keys = Array.from({ length: 20_000 }, (_, index) =>
    Math.floor(2000 * Math.sin(index ** 2) ** 8),
  );
  const hits = async (...args: string[]) =>
    (await results(['-', '--policies', 'adaptive', ...args], keys.join('\n'))).map(
      ({ hits }) => hits,
    );
  expect(await hits()).toEqual(await hits());
  expect(await hits('--seed', '-7')).toEqual(await hits('--seed=-7'));
  expect(await hits('--seed', '-7')).not.toEqual(await hits());
});

test('sizes take units and are sorted; all means every policy', async () => {
  const args = ['-', '--sizes', '1MiB, 1.5k,2KB,1500', '--policies', 'all'];
  const rows = await results(args, '1 7 100\n2 7 100\n');
  expect(rows.map(({ policy, size }) => [policy, size])).toEqual(
    POLICY_NAMES.flatMap((policy) => [1500, 2000, 2 ** 20].map((size) => [policy, size])),
  );
  expect(rows[0]).toMatchObject({ hitWeight: 100, requestedWeight: 200, weightedHitRate: 0.5 });
});

test('notices stay out of the JSON', async () => {
  const page = join(folder, 'report.html');
  const log = logLine('GET / HTTP/1.1') + logLine('POST / HTTP/1.1');
  const { stdout, stderr } = await cortado(['simulate', '-', '--json', '--report', page], log);
  expect(JSON.parse(stdout)[0]).toMatchObject({ requests: 1 });
  expect(stderr).toBe(`Left out 1 line: only GET and HEAD requests count.\nWrote ${page}\n`);
  expect(readFileSync(page, 'utf8')).toContain('<h1>Cache sizes for standard input</h1>');
});

test('a terminal shows progress within its width, and is left clean', async () => {
  vi.stubEnv('TERM', 'xterm');
  onTestFinished(() => void vi.unstubAllEnvs());
  const { stderr } = await cortado(['simulate', '-'], TRACE, { isTTY: true, columns: 35 });
  const frames = stderr.split('\r\u001b[K');
  expect(frames).toContain('Reading: 6 requests');
  expect(frames).toContainEqual(expect.stringMatching(/^[█░]{20} +\d+% adaptive$/));
  expect(frames.at(-1)).toBe('');
});

test.each([
  ['simulat', 'unknown command "simulat"; choose from simulate'],
  ['simulate', 'name a trace file'],
  ['simulate - -', 'only once'],
  ['simulate - --size 5', 'unknown option "--size"; choose from --format'],
  ['simulate - --constructor', 'unknown option'],
  ['simulate - --sizes', '--sizes needs a value'],
  ['simulate - --key --json', '--key needs a value'],
  ['simulate - --json=no', '--json takes no value'],
  ['simulate - --sizes 1 --sizes 2', '--sizes is given twice'],
  ['simulate - --sizes 1,000', '"000" is not one'],
  ['simulate - --sizes 1.000', '"1.000" is not one'],
  ['simulate - --sizes 0', '"0" is not one'],
  ['simulate - --sizes 5,', '"" is not one'],
  ['simulate - --sizes 64MiB', 'the trace has no weights; add --weight'],
  ['simulate - --policies arc', 'unknown policy "arc"; choose from adaptive'],
  ['simulate - --format xml', 'unknown format "xml"'],
  ['simulate - --seed 1.5', '--seed takes an integer'],
  ['simulate - --weight size --unweighted', 'choose one of'],
  ['simulate --report a.log -', 'ends in .html'],
])('cortado %s is a usage error', async (line, message) => {
  expect(await cortado(line.split(' '), TRACE)).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});

test.each([
  [['-', join(folder, 'gone\u001b[2J')], 'gone\\u001b[2J: no such file or directory'],
  [[folder], 'this is a directory'],
  [[save('blank', '\n')], 'blank: found no requests'],
  [[save('posts', logLine('POST / HTTP/1.1'))], 'found no requests. Left out 1 line'],
  [
    [save('bad', '1\n\u001b[31m\n'), '--format', 'lirs'],
    'bad, line 2: expected a block number but found "\\u001b[31m"',
  ],
  [['-', save('sized', '1 7 100\n')], 'sized: only some of the files have weights'],
  [['-', '--sizes', '9M'], 'more than the 8,000,000 entries that a cache can hold'],
  [['-', '--report', join(folder, 'gone', 'a.html')], 'a.html: no such file or directory'],
])('bad input %# is one line and exit code 1', async (args, message) => {
  const { code, stdout, stderr } = await cortado(['simulate', ...args], TRACE);
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toMatch(/^cortado: \P{Cc}+\n$/u);
  expect(stderr).toContain(message);
});

test('--help fits a terminal, and the manual covers all that it lists', async () => {
  const { stdout } = await cortado(['simulate', '--help']);
  expect(stdout.split('\n').filter((line) => line.length > 80)).toEqual([]);
  const names = [...(stdout.match(/--[a-z-]+/g) ?? []), ...Object.keys(FORMATS), ...POLICY_NAMES];
  expect(names.filter((name) => !manual.includes(`\`${name}`))).toEqual([]);
});

test("the manual's example prints what the manual shows", async () => {
  const [, line = '', shown] =
    /npx cortado (simulate - .*)\n```\s+```text\n([^`]*)/.exec(manual) ?? [];
  const loop = Array.from({ length: 60_000 }, (_, index) => index % 1200);
  expect((await cortado(line.split(' '), loop.join('\n'))).stdout).toBe(shown);
});

test('with no command, the commands are listed', async () => {
  expect(await cortado([])).toMatchObject({ code: 2, stderr: expect.stringContaining('simulate') });
  expect(await cortado(['--help'])).toMatchObject({ code: 0, stderr: '' });
});

test("--version is the package's", async () => {
  const manifest = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  expect((await cortado(['--version'])).stdout).toBe(`${manifest.version}\n`);
});
