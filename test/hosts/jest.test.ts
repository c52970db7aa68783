import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { hostFile, setUpApp } from './support/app.js';
import { EXERCISED } from './support/expected.js';

const app = setUpApp('jest');

test.each([
  ['jsdom', 7],
  ['node', 7],
])(
  'a suite passes under ts-jest in the %s environment, with no open handle',
  async (name, numPassedTests) => {
    writeFileSync(join(app.folder, 'expected.json'), JSON.stringify(EXERCISED));
    const flags = ['--json', '--detectOpenHandles', '--no-watchman', '--selectProjects', name];
    const { stdout, stderr } = await app.node(hostFile('jest/bin/jest.js'), ...flags);
    expect(JSON.parse(stdout), stderr).toMatchObject({
      numPassedTests,
      numFailedTests: 0,
      openHandles: [],
    });
  },
);
