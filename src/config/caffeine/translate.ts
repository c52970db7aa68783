import { LIFETIME_NAMES, OPTION_NAMES, type OptionName } from '../../manager/definitions/checks.js';
import type { Value } from '../hocon/tree.js';
import type { ValueReader } from '../values.js';
import { ALL_KEYS, type Key, optionFor } from './keys.js';

/** A cache's settings as JavaScript values. One that is cleared or bad is `null`. */
export type Readings = Record<Key, unknown>;

const CAFFEINE_COPIERS = 'com.github.benmanes.caffeine.jcache.copy.';

/** Converts one setting other than `listeners`, whose paths only the whole document can resolve. */
export function readKey(key: Key, value: Value, reader: ValueReader): unknown {
  const option = optionFor(key);
  if (key.endsWith('.enabled') || key.startsWith('monitoring.')) return reader.boolean(value, key);
  if (option === 'lifetimes') return reader.duration(value, key);
  if (option === undefined || option === 'storeByValue') return reader.name(value, key);
  return reader.option(option, value, key);
}

/** The options that Caffeine's settings amount to. `null` is one that they leave off. */
export function translate(readings: Readings): Map<OptionName, unknown> {
  const options: Partial<Record<OptionName, unknown>> = {};
  for (const key of ALL_KEYS) {
    const option = optionFor(key);
    if (option) options[option] = readings[key];
  }

  // These few depend on several keys, or have a value that means "off".
  for (const option of ['keyType', 'valueType'] as const) {
    if (options[option] === 'java.lang.Object') options[option] = null;
  }
  if (Array.isArray(options.listeners) && options.listeners.length === 0) options.listeners = null;
  options.readThrough ||= null;
  options.writer = readings['write-through.enabled'] ? readings['write-through.writer'] : null;
  options.storeByValue = readings['store-by-value.enabled'] ? copier(readings) : null;
  options.recordStats =
    readings['monitoring.statistics'] || readings['monitoring.native-statistics'] || null;
  options.lifetimes = lifetimes(readings);
  // Caffeine keeps the loader of a cache that is not read-through for `loadAll` alone.
  if (options.loader && !options.readThrough) options.refreshAfterWrite = null;

  return new Map(
    OPTION_NAMES.filter((name) => name in options).map((name) => [name, options[name]]),
  );
}

/** Caffeine's own copiers rest on Java serialization, so the manager's copier takes their place. */
function copier(readings: Readings): string | true {
  const strategy = readings['store-by-value.strategy'];
  return typeof strategy === 'string' && !strategy.startsWith(CAFFEINE_COPIERS) ? strategy : true;
}

function lifetimes(readings: Readings): object | null {
  const entries = LIFETIME_NAMES.map((name) => [name, readings[`policy.lazy-expiration.${name}`]]);
  return entries.some(([, lifetime]) => Number.isFinite(lifetime))
    ? Object.fromEntries(entries)
    : null;
}
