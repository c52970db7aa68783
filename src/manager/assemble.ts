import { READERS, readSettings } from '../cache/settings.js';
import type { Backend } from './backend.js';
import { hooksFor } from './definitions/lifetimes.js';
import type { ManagedCacheOptions } from './definitions/options.js';
import { Guard } from './guard.js';
import { MemoryBackend } from './memory-backend.js';
import { TieredBackend } from './tiered/backend.js';

/** `options` have been checked, and hold no registry names. */
export function assemble<K, V>(name: string, options: ManagedCacheOptions<K, V>): Backend<K, V> {
  const guard = new Guard(name, options);
  const core = Object.entries(options).filter(([option]) => option in READERS);
  const given = readSettings<K, V>(Object.fromEntries(core));
  const expiry = hooksFor(options.lifetimes, given.expiry);
  const settings = {
    ...given,
    ...(expiry && { expiry }),
    loader: guard.watchLoader(given.loader),
    bulkLoader: guard.watchBulkLoader(given.bulkLoader),
  };
  const setup = { settings, guard, writer: options.writer };
  return options.store ? new TieredBackend(name, options.store, setup) : new MemoryBackend(setup);
}
