import { checkOptionNames, checkString } from '../../support/checks.js';
import type { Duration } from '../../time/duration.js';
import { type Codec, checkCodec, defaultCodec } from '../codec.js';
import { checkInterval } from '../options.js';
import { type Driver, driverFor, type RedisClient } from './driver.js';

/** The options of `redisStore`. */
export interface RedisStoreOptions {
  /** Your `ioredis`, `iovalkey` or `redis` client, standalone or Cluster. It is never closed. */
  client: RedisClient;
  /** Starts every key. Caches with the same prefix and name share entries. Default: `'cortado'`. */
  prefix?: string | undefined;
  /** Turns values into bytes and back. Default: `defaultCodec`. */
  codec?: Codec | undefined;
  /** The deadline of each command. Default: `'1s'`. */
  timeout?: Duration | undefined;
  /**
   * How long memory is trusted without proof that every invalidation has arrived. Each cache asks
   * Redis for that proof four times in this span. Default: `'2s'`.
   */
  maximumStaleness?: Duration | undefined;
  /** How long others wait for a node that died while loading. Default: `'5s'`. */
  leaseTime?: Duration | undefined;
  /** How often a cache that listens for expiry looks for expired records. Default: `'1s'`. */
  sweepInterval?: Duration | undefined;
}

export interface RedisSettings {
  readonly driver: Driver;
  readonly prefix: string;
  readonly codec: Codec;
  readonly timeout: number;
  readonly maximumStaleness: number;
  readonly leaseTime: number;
  readonly sweepInterval: number;
}

const NAMES = [
  'client',
  'prefix',
  'codec',
  'timeout',
  'maximumStaleness',
  'leaseTime',
  'sweepInterval',
] satisfies (keyof RedisStoreOptions)[];

export function readOptions(options: RedisStoreOptions): RedisSettings {
  if (typeof (options as Partial<RedisClient> | undefined)?.duplicate === 'function') {
    throw new TypeError('redisStore takes options, but got a client. Use redisStore({ client }).');
  }
  checkOptionNames(options, 'redisStore', NAMES);
  const {
    client,
    prefix = 'cortado',
    codec = defaultCodec,
    timeout = '1s',
    maximumStaleness = '2s',
    leaseTime = '5s',
    sweepInterval = '1s',
  } = options;
  return {
    driver: driverFor(client),
    prefix: checkString(prefix, 'prefix'),
    codec: checkCodec(codec),
    timeout: checkInterval(timeout, 'timeout'),
    maximumStaleness: checkInterval(maximumStaleness, 'maximumStaleness'),
    leaseTime: checkInterval(leaseTime, 'leaseTime'),
    sweepInterval: checkInterval(sweepInterval, 'sweepInterval'),
  };
}
