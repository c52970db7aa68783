import { beforeAll, expect, test } from 'vitest';
import { hostFile, setUpApp } from './support/app.js';

const app = setUpApp('nest');
const ask = async (...requests) => JSON.parse((await app.node('main.cjs', ...requests)).stdout);

beforeAll(async () => {
  await app.node(hostFile('typescript/bin/tsc'));
});

test('a guard holds above and below each decorator', async () => {
  const answers = await ask('GET /above-guard', 'GET /below-guard', 'POST /put', 'POST /evict');
  expect(answers.map(([status]) => status)).toEqual([403, 403, 403, 403]);
});

test('a route below @cacheable keeps its path, status and headers, and is cached', async () => {
  const answer = [202, '1', 'yes'];
  expect(await ask('GET /above-route', 'GET /above-route')).toEqual([answer, answer]);
});

test('@cacheable works through applyDecorators', async () => {
  const answer = [200, '1', null];
  expect(await ask('GET /composed', 'GET /composed')).toEqual([answer, answer]);
});
