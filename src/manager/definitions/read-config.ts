import { checkObject, checkOptionNames, isReference, isThenable } from '../../support/checks.js';
import { isOfClass, isUrl } from '../../support/kinds.js';
import { describe, mustBe } from '../../support/wording.js';
import { adviseOnOption, checkCombination, checkOption, isOptionName } from './checks.js';
import type { CacheDefinition, CacheOverrides, ConfigInput, ManagerConfig } from './types.js';

/** The name under which a map of caches holds their defaults. */
export const DEFAULT_NAME = 'default';

const CONFIG_NAMES = ['caches', 'defaults', 'origins', 'merged'];

/**
 * Turns any form of a manager's `config` into a checked `ManagerConfig`, leaving the input as it is.
 *
 * @throws TypeError or RangeError that names the cache, the option and the fix.
 */
export function readConfig(input: ConfigInput): ManagerConfig {
  const { caches, defaults, origins, merged } = unwrap(input);
  const { [DEFAULT_NAME]: defaultCache, ...named } = checkMap(caches, 'config.caches');
  const config: ManagerConfig = { caches: Object.create(null), merged: true };
  if (origins !== undefined) {
    config.origins = Object.assign(Object.create(null), checkMap(origins, 'config.origins'));
  }

  const defaultLayers = [defaults, defaultCache].filter((layer) => layer !== undefined);
  if (defaultLayers.length > 0) {
    config.defaults = inCache(DEFAULT_NAME, () =>
      mergeDefinitions(...defaultLayers.map(checkOverrides)),
    );
  }
  const inherited = merged ? undefined : config.defaults;
  for (const [name, options] of Object.entries(named)) {
    config.caches[name] = readDefinition(name, options as CacheOverrides, inherited);
  }
  return config;
}

/**
 * Lays one cache's options over the defaults, and checks all that can be without a registry.
 *
 * @throws TypeError or RangeError that names the cache, the option and the fix.
 */
export function readDefinition(
  name: string,
  options: CacheOverrides,
  defaults: CacheDefinition = {},
): CacheDefinition {
  return inCache(name, () => {
    const definition = mergeDefinitions(defaults, checkOverrides(options));
    checkCombination(definition);
    return definition;
  });
}

/** Later layers win. `null` clears an option, `lifetimes` merge by key, and lists are replaced. */
export function mergeDefinitions(...layers: readonly CacheOverrides[]): CacheDefinition {
  let merged: CacheDefinition = {};
  for (const layer of layers) {
    const lifetimes = layer.lifetimes && overlay(merged.lifetimes, layer.lifetimes);
    merged = overlay(merged, { ...layer, lifetimes });
  }
  if (merged.lifetimes && Object.keys(merged.lifetimes).length === 0) delete merged.lifetimes;
  return merged;
}

function overlay(base: object | undefined, changes: object): object {
  const given = Object.entries(changes).filter(([, value]) => value !== undefined);
  const all = Object.entries({ ...base, ...Object.fromEntries(given) });
  return Object.fromEntries(all.filter(([, value]) => value !== null));
}

function unwrap(input: unknown): Record<string, unknown> {
  if (typeof input === 'string' || isUrl(input) || isThenable(input)) {
    const fix = 'For a file, pass the result of await loadConfig(path) from cortado/config.';
    throw new TypeError(`${mustBe('config', 'an object of caches', input)} ${fix}`);
  }
  const config = checkMap(input, 'config');
  if (has(config.caffeine, 'jcache')) {
    throw new TypeError(
      "config has a caffeine.jcache section, but a plain object takes Cortado's option names. " +
        'Read it with parseConfig(JSON.stringify(config)) from cortado/config.',
    );
  }
  if (has(config.cortado, 'caches')) {
    checkOptionNames(config.cortado, 'config.cortado', ['caches']);
    return config.cortado;
  }
  if (!has(config, 'caches')) return { caches: config };
  checkOptionNames(config, 'config', CONFIG_NAMES);
  return config;
}

function has(value: unknown, key: string): value is Record<string, unknown> {
  return isReference(value) && Object.hasOwn(value, key);
}

/** A `Map` has no properties of its own, so it would pass for a configuration with nothing in it. */
function checkMap(value: unknown, label: string): Record<string, unknown> {
  if (isOfClass(value, 'Map')) {
    throw new TypeError(
      `${label} must be a plain object. Convert the Map with Object.fromEntries.`,
    );
  }
  return checkObject(value, label, 'an object');
}

function checkOverrides(options: unknown): CacheOverrides {
  for (const [name, value] of Object.entries(checkMap(options, 'Its options'))) {
    if (!isOptionName(name)) {
      throw new TypeError(
        `There is no option ${describe(name)} (set to ${describe(value)}). ${adviseOnOption(name)}`,
      );
    }
    if (value !== undefined && value !== null) checkOption(name, value);
  }
  return options as CacheOverrides;
}

function inCache<T>(name: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
    const Failure = error instanceof RangeError ? RangeError : TypeError;
    throw new Failure(`Cache ${describe(name)}: ${error.message}`);
  }
}
