import { checkBoolean, checkNumber, checkOptionNames, checkString } from '../../support/checks.js';
import type { Duration } from '../../time/duration.js';
import { type Codec, checkCodec, defaultCodec } from '../codec.js';
import { checkInterval } from '../options.js';
import type { Driver, RedisClient, RedisPool } from './driver.js';
import { driverFor } from './driver-for.js';

/** The options of `redisStore`. */
export interface RedisStoreOptions {
  /** Your `ioredis`, `iovalkey` or `redis` client: standalone, Sentinel or Cluster. Never closed. */
  client: RedisClient | RedisPool;
  /** Starts every key. Caches with the same prefix and name share entries. Default: `'cortado'`. */
  prefix?: string | undefined;
  /** Turns values into bytes and back. Default: `defaultCodec`. */
  codec?: Codec | undefined;
  /**
   * Compresses values of 1 KiB or more, and stores binary data without base64. A value may then
   * take 64 MiB before compression. Records are read with or without it. Default: `false`.
   */
  compress?: boolean | undefined;
  /** The deadline of each command. Default: `'1s'`. */
  timeout?: Duration | undefined;
  /**
   * How long memory is trusted without proof that every invalidation has arrived. Each cache asks
   * Redis for that proof four times in this span, and less often while idle. Default: `'2s'`.
   */
  maximumStaleness?: Duration | undefined;
  /** How long others wait for a node that died while loading. Default: `'5s'`. */
  leaseTime?: Duration | undefined;
  /** How often a cache that listens for expiry looks for expired records. Default: `'1s'`. */
  sweepInterval?: Duration | undefined;
  /**
   * On a Cluster, cuts each cache into this many partitions, up to 1,024, spread evenly over the
   * slots. Nodes share entries only if they agree on it. It has no effect on a single server.
   * Default: 16 partitions, wherever their names fall, which is on 8 masters at most.
   */
  partitions?: number | undefined;
  /** Makes a deletion or expiry that an outage rejected once Redis is back. Default: `false`. */
  replayDeletes?: boolean | undefined;
}

export interface RedisSettings {
  readonly driver: Driver;
  readonly prefix: string;
  readonly codec: Codec;
  readonly compress: boolean;
  readonly timeout: number;
  readonly maximumStaleness: number;
  readonly leaseTime: number;
  readonly sweepInterval: number;
  readonly partitions: number | undefined;
  readonly replayDeletes: boolean;
}

const MOST_PARTITIONS = 1_024;

const NAMES = [
  'client',
  'prefix',
  'codec',
  'compress',
  'timeout',
  'maximumStaleness',
  'leaseTime',
  'sweepInterval',
  'partitions',
  'replayDeletes',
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
    compress = false,
    timeout = '1s',
    maximumStaleness = '2s',
    leaseTime = '5s',
    sweepInterval = '1s',
    partitions,
    replayDeletes = false,
  } = options;
  return {
    driver: driverFor(client),
    prefix: checkString(prefix, 'prefix'),
    codec: checkCodec(codec),
    compress: checkBoolean(compress, 'compress'),
    timeout: checkInterval(timeout, 'timeout'),
    maximumStaleness: checkInterval(maximumStaleness, 'maximumStaleness'),
    leaseTime: checkInterval(leaseTime, 'leaseTime'),
    sweepInterval: checkInterval(sweepInterval, 'sweepInterval'),
    partitions: partitions === undefined ? undefined : checkPartitions(partitions),
    replayDeletes: checkBoolean(replayDeletes, 'replayDeletes'),
  };
}

function checkPartitions(value: unknown): number {
  return checkNumber(
    value,
    'partitions',
    `a whole number from 1 to ${MOST_PARTITIONS}`,
    (count) => Number.isInteger(count) && count >= 1 && count <= MOST_PARTITIONS,
  );
}
