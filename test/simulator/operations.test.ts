import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fc from 'fast-check';
import { Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { POLICY_NAMES } from '../../src/simulator/simulate.js';
import { HOST, hasRedis, startRedis } from '../stores/redis-servers.js';
import { cortado, read, replayLines } from './helpers.js';

const STEPS = ['get a', 'set a', 'get a', 'set b', 'set b', 'delete a', 'get a', 'get a'].map(
  (step) => step.split(' '),
);

test.each([
  ['a table', ['key,op', ...STEPS.map(([op, key]) => `${key},${op.toUpperCase()}`)], []],
  ['a column with any name', ['what;key', ...STEPS.map((step) => step.join(';'))], []],
  ['a table with no header', STEPS.map((step) => step.join()), ['--no-header', '--key', '2']],
  ['JSON', STEPS.map(([cmd, key]) => JSON.stringify({ key, call: { cmd } })), []],
  ['logfmt', STEPS.map(([op, key]) => `level=info op=${op} key=${key}`), []],
  ["Twitter's trace", STEPS.map(([op, key]) => `0,n:${key},3,80,7,${op},0`), []],
  [
    'MONITOR',
    [
      'OK',
      ...STEPS.map(([op, key]) => `1740909600.000001 [0 [::1]:4000] "${op.slice(0, 3)}" "${key}"`),
    ],
    [],
  ],
])('in %s, writes are left out and a deletion makes a miss', async (_, lines, args) => {
  expect(await replayLines(lines, ...args)).toMatchObject({
    requests: 4,
    hits: 2,
    said: expect.stringMatching(
      /^Left out 3 lines \(SET\): only reads count.\nReplayed 1 deletion/,
    ),
  });
});

test.each([
  ['GetItem', 'PutItem'],
  ['cache.get', 'cache.set'],
])('%s is a read, and %s is not', async (get, set) => {
  const lines = ['event,key', `${get},a`, `${set},a`, `${get},a`];
  expect(await replayLines(lines)).toMatchObject({ requests: 2, hits: 1 });
});

test('writes among events that are not known are pointed out', async () => {
  const lines = ['event,key', 'miss,a', 'set,a', 'hit,a'];
  expect((await replayLines(lines)).said).toMatch(/Every row counts.*"event".*--reads/s);
  expect(await replayLines(lines, '--reads', 'hit,miss')).toMatchObject({ requests: 2, hits: 1 });
});

test('with room for everything, each policy hits as a Set does', async () => {
  const step = fc.tuple(fc.constantFrom('get', 'get', 'set', 'del'), fc.nat(12));
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 150, size: 'max' }), async (rest) => {
      const steps = [['get', 0], ...rest];
      const cached = new Set();
      let hits = 0;
      for (const [op, key] of steps) {
        if (op === 'del') cached.delete(key);
        if (op === 'get' && cached.has(key)) hits++;
        if (op === 'get') cached.add(key);
      }
      const args = ['simulate', '-', '--json', '--sizes', '2k', '--policies', 'all'];
      const { stdout } = await cortado(args, ['op,key', ...steps].join('\n'));
      expect(JSON.parse(stdout).map((result) => result.hits)).toEqual(POLICY_NAMES.map(() => hits));
    }),
    { seed: 6, numRuns: 50 },
  );
});

test('deletions hold across batches, and do not add to the distinct keys', async () => {
  const rows = Array.from({ length: 30_000 }, (_, index) => `get,${index % 7}\ndel,${index % 7}`);
  const { stdout } = await cortado(
    ['simulate', '-', '--sizes', '9', '--policies', 'lru'],
    ['op,key', ...rows].join('\n'),
  );
  expect(stdout).toMatch(/30,000 requests for 7 distinct keys.*without being deleted/s);
});

describe('operations that are not known', () => {
  const scsi = ['op,key', '28,1', '2a,1', '28,1'];

  test('all count, with a notice, until the reads are named', async () => {
    expect(await replayLines(scsi)).toMatchObject({
      requests: 3,
      said: expect.stringContaining('Every row counts as a read'),
    });
    expect(await replayLines(scsi, '--reads', '28')).toMatchObject({ requests: 2, hits: 1 });
  });

  test('are left out by name where others are known', async () => {
    const { said } = await replayLines(['op,key', 'get,1', 'peek,1', 'ada@mail.example,1']);
    expect(said).toMatch(/^Left out 2 lines \(PEEK\).*--reads names the reads/s);
  });

  test('may be in a field that the user names', async () => {
    const lines = ['dir,key', 'in,1', 'out,1'];
    expect((await replayLines(lines, '--reads', 'out')).said).toContain(
      'give --operation one of: "dir"',
    );
    expect(await replayLines(lines, '--operation', 'dir', '--reads', 'out')).toMatchObject({
      requests: 1,
    });
  });
});

test('a trace of writes alone is refused, unless every row is to count', async () => {
  const lines = ['key,op', '7,SET', '7,DELETE'];
  expect(await replayLines(lines)).toMatchObject({
    code: 1,
    said: expect.stringContaining('--reads all counts every row'),
  });
  expect(await replayLines(lines, '--reads', 'all')).toMatchObject({
    requests: 2,
    hits: 1,
    said: '',
  });
});

test('keys that are written and read once are not said to be past help', async () => {
  const { stdout } = await cortado(['simulate', '-'], 'op,key\nset,a\nget,a\n');
  expect(stdout).toContain('only a cache that writes fill could help');
});

test('a key, or a column of data, is not taken for the operation', async () => {
  expect((await read('key,n\nget,1\nset,2\n')).keys).toEqual(['get', 'set']);
  expect((await read('key,type,tag\n1,post,add\n2,video,set\n')).keys).toEqual([1, 2]);
});

test('a row that stands for several requests is pointed out', async () => {
  expect((await replayLines(['key,op,op_count', '7,GET,3'])).said).toContain(
    'whatever its "op_count"',
  );
});

test("Twitter's traces are weighted by key and value, where the read found one", async () => {
  const lines = ['0,a,3,0,7,get,0', '0,a,3,80,7,add,60', '1,a,3,80,7,gets,0'];
  expect(await replayLines(lines, '--weight', 'size')).toMatchObject({
    requests: 1,
    requestedWeight: 83,
  });
});

test("a bad line in Twitter's trace is named", async () => {
  expect((await replayLines(['0,a,3,80,7,get,0', '1,a,3'])).said).toContain(
    "line 2: expected 'time,",
  );
});

test('a list of operations is not offered --format keys', async () => {
  expect((await replayLines(['get a', 'set a'])).said).toContain(`awk '$1 ~ /^get$/ { print $2 }'`);
});

test.each([
  [['--reads', 'get'], 'the keys format has no choice of operations'],
  [['--no-errors'], 'the keys format has no HTTP status'],
  [['--format', 'csv', '--no-errors'], 'found no HTTP status among the fields'],
])('%j is refused where it would do nothing', async (args, message) => {
  expect((await replayLines(args.includes('csv') ? ['key', 'a'] : ['a'], ...args)).said).toContain(
    message,
  );
});

test.skipIf(!hasRedis)(
  "MONITOR of a look-aside cache gives Redis's own hits and misses",
  async () => {
    const server = await startRedis();
    onTestFinished(server.stop);
    const monitor = spawn('redis-cli', ['-h', HOST, '-p', `${server.port}`, 'monitor']);
    onTestFinished(() => void monitor.kill());
    let log = '';
    monitor.stdout.on('data', (chunk) => (log += chunk));
    const printed = async (text) => {
      while (!log.includes(text)) await once(monitor.stdout, 'data');
    };
    await printed('OK');

    const client = new Redis({ host: HOST, port: server.port });
    onTestFinished(() => client.disconnect());
    const key = fc.constantFrom('a', 'b c', 'say "hi"', 'é\n', '\\', '');
    const action = fc.constantFrom(
      'get',
      'get',
      'get',
      'mget',
      'mget',
      'script',
      'del',
      'select',
      'flushdb',
    );
    for (const [name, one, other] of fc.sample(fc.tuple(action, key, key), {
      seed: 6,
      numRuns: 400,
    })) {
      if (name === 'get') await client.get(one);
      if (name === 'mget') await client.mget(one, `${other}2`);
      if (name === 'script') await client.eval('return redis.call("GET", KEYS[1])', 1, one);
      if (name === 'del') await client.del(one, other);
      else if (name === 'select') await client.select(one.length % 2);
      else if (name === 'flushdb') await client.flushdb();
      else await client.mset(one, '" "', ...(name === 'mget' ? [`${other}2`, 1] : []));
    }
    const stats = await client.info('stats');
    await client.echo('the end');
    await printed('the end"\n');

    const [hits, misses] = ['hits', 'misses'].map((name) =>
      Number(stats.match(`keyspace_${name}:(\\d+)`)[1]),
    );
    expect(Math.min(hits, misses)).toBeGreaterThan(20);
    expect(await replayLines([log])).toMatchObject({ requests: hits + misses, hits });
  },
);
