import { expect, test } from 'vitest';
import { hasRedis } from './redis-servers.js';

const MISSING =
  'Every test of the Redis store needs redis-server and redis-cli, version 7 or later, on the ' +
  'PATH. Run "apt-get install redis-server" or "brew install redis".';

test('Redis is installed', ({ skip }) => {
  if (!hasRedis && process.env.CI !== 'true') {
    process.stderr.write(`Skipped: ${MISSING}\n`);
    skip(MISSING);
  }
  expect(hasRedis, MISSING).toBe(true);
});
