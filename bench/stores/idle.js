// Prints how many scripts a second an idle cache with `recordStats` sends to a Cluster.
import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster, Redis } from 'ioredis';
import { createCacheManager } from '../../dist/esm/manager/index.js';
import { redisStore } from '../../dist/esm/redis.js';
import { VALUE } from './cells.js';
import { HOST } from './server.js';

const SETTLING = 3_000;
const SPAN = 15_000;

// A cache has the same partitions however many masters there are, so one with every slot will do.
const port = Number(process.argv[2]);
const admin = new Redis({ host: HOST, port });
await admin.cluster('ADDSLOTSRANGE', 0, 16_383);
while (!(await admin.cluster('INFO')).includes('state:ok')) await sleep(100);

const store = redisStore({ client: new Cluster([{ host: HOST, port }]) });
const options = { store, expireAfterWrite: '1h', recordStats: true };
await createCacheManager().createCache('users', options).set('a', VALUE);
await sleep(SETTLING);
await admin.config('RESETSTAT');
await sleep(SPAN);
const [, scripts] = (await admin.info('commandstats')).match(/cmdstat_evalsha:calls=(\d+)/);
process.stdout.write(`${(scripts * 1_000) / SPAN}`, () => process.exit());
