import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkBoolean, checkLimit, checkOptionNames } from '../../support/checks.js';
import type { Duration } from '../../time/duration.js';
import { type Codec, checkCodec, defaultCodec } from '../codec.js';
import { checkFolder, checkInterval } from '../options.js';

/** The options of `diskStore`. */
export interface DiskStoreOptions {
  /** A folder on a local disk, made if need be. Caches and processes may share it. */
  path: string | URL;
  /**
   * The bound on the records of all the folder's caches, with an allowance for their indexes.
   * The least recently used make room. Default: 1 GiB.
   */
  maximumBytes?: number | undefined;
  /** `false` makes the store overflow only: each cache starts empty. Default: `true`. */
  persistent?: boolean | undefined;
  /** How many of its hottest entries each cache reads into memory at the start. Default: `0`. */
  preload?: number | undefined;
  /** How often expired records are removed. They are never served meanwhile. Default: `'1m'`. */
  sweepInterval?: Duration | undefined;
  /** How long a write waits while another process holds the write lock. Default: `'1s'`. */
  timeout?: Duration | undefined;
  /** Turns values into bytes and back. Default: `defaultCodec`. */
  codec?: Codec | undefined;
  /**
   * Compresses values of 1 KiB or more, and stores binary data without base64. A value may then
   * take 64 MiB before compression. Records are read with or without it. Default: `false`.
   */
  compress?: boolean | undefined;
}

export interface DiskSettings {
  readonly path: string;
  readonly maximumBytes: number;
  readonly persistent: boolean;
  readonly preload: number;
  readonly sweepInterval: number;
  readonly timeout: number;
  readonly codec: Codec;
  readonly compress: boolean;
}

const NAMES = [
  'path',
  'maximumBytes',
  'persistent',
  'preload',
  'sweepInterval',
  'timeout',
  'codec',
  'compress',
] satisfies (keyof DiskStoreOptions)[];

export function readOptions(options: DiskStoreOptions): DiskSettings {
  checkOptionNames(options, 'diskStore', NAMES);
  const {
    path,
    maximumBytes = 2 ** 30,
    persistent = true,
    preload = 0,
    sweepInterval = '1m',
    timeout = '1s',
    codec = defaultCodec,
    compress = false,
  } = options;
  const settings = {
    path: absolute(checkFolder(path, 'path')),
    maximumBytes: checkLimit(maximumBytes, 'maximumBytes', 1),
    persistent: checkBoolean(persistent, 'persistent'),
    preload: checkLimit(preload, 'preload'),
    sweepInterval: checkInterval(sweepInterval, 'sweepInterval'),
    timeout: checkInterval(timeout, 'timeout'),
    codec: checkCodec(codec),
    compress: checkBoolean(compress, 'compress'),
  };
  if (preload > 0 && !persistent) {
    throw new TypeError(
      `preload is ${preload}, but with persistent: false there is nothing to preload. Remove one.`,
    );
  }
  return settings;
}

/** Resolved at once, so that a later change of working directory does not move the store. */
function absolute(path: string | URL): string {
  return resolve(typeof path === 'string' ? path : fileURLToPath(path.href));
}
