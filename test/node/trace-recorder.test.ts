import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { afterAll, expect, test } from 'vitest';
import { createCache } from '../../src/index.js';
import { recordTrace } from '../../src/node/index.js';
import { overBackings } from '../manager/fixture.js';
import { FAILURE, range } from '../support/fixture.js';
import { overMatrix } from '../support/matrix.js';
import { zipf } from '../support/workloads.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const CLI = join(ROOT, 'dist/cli.js');
const folder = mkdtempSync(join(tmpdir(), 'cortado-trace-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** Records what `use` does. Returns the lines, and the same with keys numbered as they appear. */
async function traceOf(cache, use, options?) {
  const stream = new PassThrough();
  const recording = recordTrace(cache, stream, options);
  await use();
  const [summary, content] = await Promise.all([recording.stop(), text(stream)]);
  const lines = content.split('\n').slice(0, -1);
  const distinct = new Map([...new Set(lines)].map((line, at) => [line, at]));
  return { summary, lines, pattern: lines.map((line) => distinct.get(line)) };
}

test.each(['trace', 'trace.gz'])(
  'simulating a %s gives the hits of the live cache',
  async (name) => {
    const path = join(folder, name);
    const cache = createCache({ maximumSize: 300, evictionPolicy: 'lru', recordStats: true });
    const recording = recordTrace(cache, path);
    for (const id of zipf(30_000, 5_000, 1)) cache.getOrInsert(`user:${id}`, id);
    expect(await recording.stop()).toEqual({ requestCount: 30_000, endedBy: 'stop' });
    const args = [CLI, 'simulate', path, '--sizes', '300', '--policies', 'lru', '--json'];
    const [result] = JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }));
    expect(result).toMatchObject({ requests: 30_000, hits: cache.stats().hitCount });
  },
);

overMatrix(({ create, key, keys }) => {
  test('every lookup is recorded once, and nothing else is', async () => {
    const { cache } = create();
    const { pattern } = await traceOf(cache, async () => {
      cache.set(key(1), 'a').get(key(1));
      cache.getAll(keys(2, 1));
      await cache.getOrLoad(key(3), () => 'c');
      cache.get(key(3), { maxAge: 0 });
      cache.has(key(1));
      cache.peek(key(1));
    });
    expect(pattern).toEqual([0, 1, 0, 2, 2]);
  });
});

overBackings('a managed cache', (open) => {
  test('has each lookup recorded once', async () => {
    const { cache } = open({ loader: (key) => key });
    await cache.set('a', 1);
    const { pattern } = await traceOf(cache, async () => {
      await cache.get('a');
      await cache.getOrLoad('b');
      await cache.getAll(['c', 'a']);
      await cache.getOrLoadAll(['b']);
      await cache.has('a');
    });
    expect(pattern).toEqual([0, 1, 2, 0, 1]);
  });
});

test('keys that differ stay apart, and no two recordings hash alike', async () => {
  const keys = [1, '1', 1n, 1.5, '', 'a\nb', null, undefined, Number.NaN, {}, {}, true, 'true'];
  const cache = createCache();
  const use = () => [...keys, ...keys].map((key) => cache.get(key));
  const [first, second] = [await traceOf(cache, use), await traceOf(cache, use)];
  expect(first.pattern).toEqual([...range(keys.length), ...range(keys.length)]);
  expect(first.lines.join('')).toMatch(/^[\da-f]{416}$/);
  expect(first.lines.filter((line) => second.lines.includes(line))).toEqual([]);
});

test("nothing is written during the cache's own calls", async () => {
  let writes = 0;
  const cache = createCache();
  const recording = recordTrace(
    cache,
    new Writable({ write: (_a, _b, done) => done(void writes++) }),
  );
  await new Promise((resolve) => setImmediate(resolve));
  for (const key of range(20_000)) cache.get(key);
  expect(writes).toBe(0);
  await recording.stop();
  expect(writes).toBeGreaterThan(1);
});

test.each(['maxRequests', 'maxBacklog'])('%s ends it with no gap', async (limit) => {
  const cache = createCache();
  const use = () => range(30_000).map((key) => cache.get(key));
  const { summary, pattern } = await traceOf(cache, use, { [limit]: 10_000 });
  expect([summary, pattern]).toEqual([{ requestCount: 10_000, endedBy: limit }, range(10_000)]);
});

test('closing the cache ends it', async () => {
  const cache = createCache();
  const record = () => recordTrace(cache, new PassThrough().resume()).finished;
  const finished = record();
  cache.get(1);
  cache.close();
  expect([await finished, await record()]).toEqual([
    { requestCount: 1, endedBy: 'close' },
    { requestCount: 0, endedBy: 'close' },
  ]);
});

test('a process that runs out of work finishes its trace, and keeps its standard output', () => {
  const program = `
    import { createCache } from 'cortado';
    import { recordTrace } from 'cortado/node';
    const cache = createCache();
    recordTrace(cache, process.stdout).finished.then(({ endedBy }) => console.log(endedBy));
    cache.get(1);`;
  const args = ['--input-type=module', '--eval', program];
  const output = execFileSync(process.execPath, args, { cwd: ROOT, encoding: 'utf8' });
  expect(output).toMatch(/^[\da-f]{16}\nexit\n$/);
});

test('a destination that fails ends the recording and spares the cache', async () => {
  const cache = createCache().set(1, 1);
  const recording = recordTrace(cache, new Writable({ write: (_a, _b, done) => done(FAILURE) }));
  for (const key of range(5_000)) cache.get(key);
  await expect(recording.finished).rejects.toBe(FAILURE);
  expect((await traceOf(cache, () => cache.get(1))).summary.requestCount).toBe(1);
});

test('bad arguments are refused, and no file is overwritten', async () => {
  const cache = createCache();
  const path = join(folder, 'precious');
  writeFileSync(path, 'data');
  expect(() => recordTrace(cache, path)).toThrow(/EEXIST.*precious/);
  expect(() => recordTrace(cache, join(folder, 'no', 'trace'))).toThrow(/ENOENT/);
  expect(() => recordTrace(cache, 7)).toThrow(/destination must be a path/);
  expect(() => recordTrace(new Map(), path)).toThrow(/cache must be a cache from createCache/);
  expect(() => recordTrace(cache, path, { maxRequest: 1 })).toThrow(/mean maxRequests/);
  expect(() => recordTrace(cache, path, { maxRequests: 0 })).toThrow(RangeError);
  await traceOf(cache, () => expect(() => recordTrace(cache, path)).toThrow(/recorded already/));
  expect(readFileSync(path, 'utf8')).toBe('data');
});
