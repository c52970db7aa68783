// The manual's recipes for frameworks. test/package/packed.test.ts runs its other examples.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { EXAMPLES } from '../package/examples.js';
import { hostFile, setUpApp } from './support/app.js';

const app = setUpApp('manual');
const recipes = EXAMPLES.filter(({ needsHost }) => needsHost);

beforeAll(async () => {
  for (const { name, source } of recipes) writeFileSync(join(app.folder, `${name}.ts`), source);
  await app.node(hostFile('typescript/bin/tsc'));
});

test.each(recipes)('$page:$line compiles and gives what it says', async ({ name, claims }) => {
  expect(claims).toBeGreaterThan(0);
  expect((await app.node(`${name}.js`)).stdout).toBe(`${claims} claims hold\n`);
});
