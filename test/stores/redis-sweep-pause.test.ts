import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { redisStore } from '../../src/stores/redis/index.js';
import { connect, IOREDIS } from './clients.js';
import { entryOf, range } from './fixture.js';
import { hasRedis, startRedis } from './redis-servers.js';
import { PATIENT } from './redis-site.js';

test.skipIf(!hasRedis)("a sweep waits for onRemoval's promise", async () => {
  const server = await startRedis();
  onTestFinished(server.stop);
  const client = await connect(IOREDIS['ioredis 6'].single(server.port));
  const steps: string[] = [];
  let now = Date.now();
  const connection = redisStore({ client, ...PATIENT, sweepInterval: '1h' }).open('test', {
    now: () => now,
    wantsRemovals: () => true,
    onInvalidate() {},
    onInvalidateTag() {},
    onError() {},
    async onRemoval() {
      steps.push('start');
      await sleep(50);
      steps.push('end');
    },
  });
  onTestFinished(() => connection.close());
  const deadlines = { expiresAt: now + 1_000, keepUntil: now + 1_000 };
  await connection.commit(
    range(600).map((id) => ({ id, entry: { ...entryOf(id, id), ...deadlines } })),
  );
  now += 2_000;
  await connection.sweep();
  expect(steps.join(' ')).toMatch(/^start end( start end)+$/);
});
