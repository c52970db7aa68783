import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { readBuild } from '../../src/next/build.js';
import { folderWith } from './support.js';

afterEach(() => vi.restoreAllMocks());

test('builds are told apart by their id and their deployment', () => {
  const deployed = (deploymentId) => ({
    '.next/required-server-files.json': JSON.stringify({ config: { deploymentId } }),
  });
  const builds = [{}, {}, { '.next/BUILD_ID': 'two' }, deployed('a'), deployed('b')];
  const [first, ...others] = builds.map((files) => readBuild(folderWith(files)).id);
  expect([others[0], new Set(others).size]).toEqual([first, 4]);
});

test('a build that is dated in the future counts as older than this process', () => {
  const context = folderWith({});
  const tomorrow = new Date(Date.now() + 86_400_000);
  utimesSync(join(context.serverDistDir, '../BUILD_ID'), tomorrow, tomorrow);
  expect(readBuild(context).time).toBe(performance.timeOrigin);
});

test.each([
  ['15.5.9', 1],
  ['16.3.8', 1],
  ['16.4.0', 0],
  [undefined, 0],
  ['17.0.0-canary.1', 0],
])('Next.js %s gets %i warnings', (version, count) => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  readBuild(folderWith({ 'node_modules/next/package.json': JSON.stringify({ version }) }));
  expect(warn).toHaveBeenCalledTimes(count);
});
