import { pathToFileURL } from 'node:url';
import { Redis } from 'ioredis';
import { expect, test } from 'vitest';
import { diskStore } from '../../src/stores/disk/index.js';
import { redisStore } from '../../src/stores/redis/index.js';
import { diskSite } from './disk-site.js';

// None of these clients ever connects, and no store is opened.
const client = new Redis({ lazyConnect: true });
const path = 'never-made';

test.each<[unknown, ErrorConstructor, string]>([
  [undefined, TypeError, 'The options of diskStore must be a plain object, but got undefined.'],
  [{}, TypeError, `path must be a folder's path or file: URL, but got undefined.`],
  [{ path: '' }, TypeError, 'path must be'],
  [{ path, maxBytes: 1 }, TypeError, 'diskStore has no option "maxBytes" (set to 1).'],
  [{ path, persistant: true }, TypeError, 'Did you mean persistent?'],
  [{ path, maximumBytes: 0 }, RangeError, 'maximumBytes must be a whole number from 1 up'],
  [{ path, maximumBytes: '1GB' }, TypeError, 'but got "1GB"'],
  [{ path, persistent: 'no' }, TypeError, 'persistent must be true or false'],
  [{ path, preload: 5, persistent: false }, TypeError, 'nothing to preload'],
  [{ path, sweepInterval: 0 }, RangeError, `sweepInterval must be a duration from '1ms' to '24d'`],
  [{ path, compress: 'gzip' }, TypeError, 'compress must be true or false'],
  [{ path, codec: JSON }, TypeError, 'codec.name must be a string'],
])('diskStore refuses bad options (%#)', (options, type, message) => {
  expect(() => diskStore(options as never)).toThrow(type);
  expect(() => diskStore(options as never)).toThrow(message);
});

test.each<[unknown, ErrorConstructor, string]>([
  [client, TypeError, 'Use redisStore({ client }).'],
  [{}, TypeError, 'client must be a client or Cluster of ioredis, iovalkey, or redis 5 or later'],
  [{ client: Promise.resolve(client) }, TypeError, 'but got a promise'],
  [{ client, prefx: 'a' }, TypeError, 'Did you mean prefix?'],
  [{ client, prefix: 1 }, TypeError, 'prefix must be a string, but got 1.'],
  [{ client, timeout: Infinity }, RangeError, 'timeout must be a duration'],
  [{ client, leaseTime: '5' }, RangeError, 'leaseTime must be'],
  [{ client, maximumStaleness: -1 }, RangeError, 'maximumStaleness must be'],
  [{ client, codec: null }, TypeError, 'codec must be an object with name, encode and decode'],
])('redisStore refuses bad options (%#)', (options, type, message) => {
  expect(() => redisStore(options as never)).toThrow(type);
  expect(() => redisStore(options as never)).toThrow(message);
});

test('path may be a file: URL', async () => {
  const site = diskSite();
  await site.open('test', { path: pathToFileURL(site.path) }).set('a', 1);
  expect(await site.open().get('a')).toBe(1);
});
