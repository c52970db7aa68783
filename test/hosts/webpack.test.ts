import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { setUpApp } from './support/app.js';
import { EXERCISED } from './support/expected.js';

const app = setUpApp('webpack');

test("a production bundle for the web builds without a warning, and needs none of Node's APIs", async () => {
  expect(JSON.parse((await app.node('build.js')).stdout)).toEqual([]);
  const page = { setTimeout, clearTimeout, performance, structuredClone, AbortController, URL };
  const bundle = readFileSync(join(app.folder, 'dist/main.js'), 'utf8');
  const result = await runInNewContext(`var self = globalThis; ${bundle}; result`, page);
  expect(JSON.parse(result)).toEqual({ found: EXERCISED, http: 'function' });
});
