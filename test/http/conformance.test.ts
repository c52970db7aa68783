import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import published from 'http-cache-tests/results/index.mjs';
import { expect, test } from 'vitest';
import { cacheMiddleware } from '../../src/http/node/index.js';
import { runSuite } from './conformance/run.js';
import { score } from './conformance/score.js';

/** These take a list or an invalid `Age` for stale. RFC 9111 §5.1, which is later, does not. */
const OLD_AGE_RULE = [
  'age-parse-nonnumeric',
  'age-parse-negative',
  'age-parse-float',
  'age-parse-prefix-twoline',
  'age-parse-dup-0',
  'age-parse-dup-0-twoline',
  'age-parse-dup-old',
  'age-parse-parameter',
  'age-parse-numeric-parameter',
];

const REQUIRED_FAILURES = [
  ...OLD_AGE_RULE,
  'stale-close-must-revalidate',
  'stale-close-proxy-revalidate',
  'stale-close-no-cache',
  'stale-close-s-maxage=2',
  'headers-store-Set-Cookie',
  '304-etag-update-response-Set-Cookie',
];

const OPTIMAL_FAILURES = [
  'vary-normalise-lang-order',
  'vary-normalise-lang-select',
  'conditional-lm-fresh-no-lm',
  'partial-store-partial-reuse-partial',
  'partial-store-partial-reuse-partial-byterange',
  'partial-store-partial-reuse-partial-absent',
  'partial-store-partial-reuse-partial-suffix',
  'partial-store-partial-complete',
  'other-set-cookie',
];

const proxies = published
  .filter(({ type }) => type !== 'browser')
  .map(({ file }) => createRequire(import.meta.url)(`http-cache-tests/results/${file}`));

test('the best published proxy results count as 120 of 157 and 59 of 86', () => {
  const best = (kind) =>
    proxies.map((results) => score(results, kind)).sort((a, b) => b.passed - a.passed)[0];
  expect(best('required')).toMatchObject({ passed: 120, of: 157 });
  expect(best('optimal')).toMatchObject({ passed: 59, of: 86 });
});

test('no published proxy passes the tests that want a response from a closed connection', () => {
  const ids = REQUIRED_FAILURES.filter((id) => id.startsWith('stale-close'));
  for (const results of proxies) {
    expect(score(results, 'required').failures).toEqual(expect.arrayContaining(ids));
  }
});

test('cacheMiddleware() fails only the known tests', { timeout: 180_000 }, async () => {
  const results = await runSuite(cacheMiddleware());
  expect(score(results, 'required').failures).toEqual(REQUIRED_FAILURES);
  expect(score(results, 'optimal').failures).toEqual(OPTIMAL_FAILURES);
});

test('the manual lists each failure, and the scores that follow', () => {
  const manual = readFileSync(new URL('../../docs/http.md', import.meta.url), 'utf8');
  for (const id of [...REQUIRED_FAILURES, ...OPTIMAL_FAILURES]) {
    expect(manual).toContain(`\`${id}\``);
  }
  expect(manual).toContain(`${157 - REQUIRED_FAILURES.length} | ${86 - OPTIMAL_FAILURES.length}`);
});
