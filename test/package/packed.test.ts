// The package as users get it: packed from the built checkout, and installed somewhere else.
import { cpSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'rolldown';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { HOST, hasRedis, type RedisServer, startRedis } from '../stores/redis-servers.js';
import { EXAMPLES } from './examples.js';
import { installed, installPacked, outputOf } from './install.js';

const app = mkdtempSync(join(tmpdir(), 'cortado-app-'));
const tool = (name) => installed(name === 'tsc' ? 'typescript/bin/tsc' : `.bin/${name}`);
const env = { ...process.env };
const TYPE_ROOTS = [installed('@types')];
let tarball = '';

const run = (command, args, cwd = app) => outputOf(command, args, { cwd, env });
const node = (...args) => run(process.execPath, args);

beforeAll(async () => {
  tarball = await installPacked(app);
});

afterAll(() => rmSync(app, { recursive: true }));

const USE = `
  const clock = new ManualClock();
  const cache = createCache({ maximumSize: 2, expireAfterWrite: '1s', clock }).set('a', 1);
  const before = cache.get('a');
  clock.advance('1s');
  console.log(before, cache.size);`;

test('works with import', async () => {
  const imports = `import { createCache } from 'cortado'; import { ManualClock } from 'cortado/testing';`;
  expect(await node('--input-type=module', '--eval', imports + USE)).toBe('1 0\n');
});

test('works with require', async () => {
  const imports = `const { createCache } = require('cortado'), { ManualClock } = require('cortado/testing');`;
  expect(await node('--input-type=commonjs', '--eval', imports + USE)).toBe('1 0\n');
});

test('installs nothing else', () => {
  expect(readdirSync(join(app, 'node_modules')).filter((name) => name[0] !== '.')).toEqual([
    'cortado',
  ]);
});

test('installs the command', async () => {
  writeFileSync(join(app, 'keys.gz'), gzipSync('1\n2\n1\n3\n1\n2\n'));
  const args = 'simulate keys.gz --sizes 2 --policies lru,optimal --json'.split(' ');
  const results = JSON.parse(await run(join(app, 'node_modules/.bin/cortado'), args));
  expect(results).toEqual([
    { policy: 'lru', size: 2, requests: 6, hits: 2, hitRate: 2 / 6 },
    { policy: 'optimal', size: 2, requests: 6, hits: 3, hitRate: 3 / 6 },
  ]);
});

test('satisfies publint', async () => {
  expect(await run(tool('publint'), ['run', tarball, '--strict'])).toContain('All good');
});

test('satisfies Are The Types Wrong', async () => {
  expect(await run(tool('attw'), [tarball, '--no-definitely-typed'])).toContain('No problems');
});

describe('the HTTP entries, with no framework installed', () => {
  test.each([
    ['http', { lib: ['es2022', 'dom'], types: [] }],
    ['http/node', { lib: ['es2022'], types: ['node'], typeRoots: TYPE_ROOTS }],
  ])('cortado/%s compiles and loads', async (entry, environment) => {
    const folder = mkdtempSync(join(app, 'entry-'));
    const files = ['main.mts', 'main.cts'];
    for (const file of files)
      writeFileSync(join(folder, file), `export * from 'cortado/${entry}';`);
    const compilerOptions = { strict: true, module: 'nodenext', ...environment };
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }));
    await run(tool('tsc'), [], folder);
    for (const file of ['main.mjs', 'main.cjs']) expect(await node(join(folder, file))).toBe('');
  });

  test('cortado/http bundles for a host that is not Node', async () => {
    const input = join(app, 'node_modules/cortado/dist/esm/http/index.js');
    const { output } = await build({ input, external: /^node:/, write: false });
    expect(output[0].imports).toEqual([]);
  });
});

describe('the manual', () => {
  // A folder of its own, so that the frameworks in its examples are not seen by the tests above.
  const manual = join(app, 'manual');
  const examples = EXAMPLES.filter(({ needsHost }) => !needsHost);

  const PEERS = [
    '@types',
    'express',
    'fastify',
    'hono',
    'lmdb',
    'ioredis',
    'keyv',
    'prom-client',
    '@opentelemetry',
  ];
  let redis: RedisServer | undefined;
  afterAll(() => redis?.stop());

  beforeAll(async () => {
    // A copy, since the types that Cortado adds to Fastify's need the two side by side.
    cpSync(join(app, 'node_modules'), join(manual, 'node_modules'), { recursive: true });
    for (const name of PEERS) {
      symlinkSync(installed(name), join(manual, 'node_modules', name), 'junction');
    }
    for (const { name, source } of examples) writeFileSync(join(manual, `${name}.ts`), source);
    redis = hasRedis ? await startRedis() : undefined;
    env.REDIS_URL = redis && `redis://${HOST}:${redis.port}`;
    const compilerOptions = {
      strict: true,
      target: 'es2022',
      module: 'nodenext',
      types: ['node'],
      typeRoots: TYPE_ROOTS,
    };
    const files = examples.map(({ name }) => `${name}.ts`);
    writeFileSync(join(manual, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }));
    await run(tool('tsc'), [], manual);
  }, 180_000);

  test('opens with an example', () => {
    expect(examples[0]).toMatchObject({
      page: 'README.md',
      line: expect.toSatisfy((at) => at < 10),
    });
  });

  const runnable = examples.filter(({ source }) => hasRedis || !source.includes('REDIS_URL'));
  test.each(runnable)('$page:$line compiles and gives what it says', async ({ name, claims }) => {
    expect(claims).toBeGreaterThan(0);
    expect(await node(join(manual, `${name}.js`))).toBe(`${claims} claims hold\n`);
  });
});
