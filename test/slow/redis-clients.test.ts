import { describe } from 'vitest';
import { clientBehaviour } from '../stores/client-behaviour.js';
import { hasRedis } from '../stores/redis-servers.js';

describe.skipIf(!hasRedis)('on Redis', () => clientBehaviour(['ioredis 6', 'iovalkey', 'redis 5']));
