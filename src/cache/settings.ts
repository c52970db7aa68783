import { MAXIMUM_ENTRIES } from '../entries/entry-table.js';
import { type EvictionPolicy, POLICY_NAMES } from '../eviction/bound.js';
import type { ExpiryHooks } from '../expiry/expiry-hooks.js';
import {
  checkBoolean,
  checkFunction,
  checkLimit,
  checkNumber,
  checkOptionNames,
  checkString,
  isReference,
} from '../support/checks.js';
import { isPlainObject } from '../support/kinds.js';
import { mustBe, suggest } from '../support/wording.js';
import type { Clock } from '../time/clock.js';
import { toMilliseconds } from '../time/duration.js';
import type { CacheOptions } from './options.js';

type OptionName = keyof CacheOptions<unknown, unknown>;
type DurationName =
  | `expireAfter${'Write' | 'Access' | 'Create'}`
  | 'refreshAfterWrite'
  | 'loadTimeout'
  | 'staleIfError'
  | 'softTimeout'
  | 'retryAfter';

/** Options that have been checked, with durations in milliseconds. */
export type Settings<K, V> = Readonly<
  Omit<CacheOptions<K, V>, DurationName | 'expiry'> & { [Name in DurationName]?: number } & {
    expiry?: ExpiryHooks<K, V>;
  }
>;

/** Checks one option's value, which errors call `name`, and returns it in the engine's form. */
export const READERS: Record<OptionName, (value: unknown, name: string) => unknown> = {
  maximumSize: checkLimit,
  maximumWeight: checkLimit,
  weigher: checkFunction,
  initialCapacity: (value, name) =>
    checkNumber(
      value,
      name,
      `a whole number from 0 to ${MAXIMUM_ENTRIES}, the most entries a cache holds`,
      (count) => Number.isInteger(count) && count >= 0 && count <= MAXIMUM_ENTRIES,
    ),
  evictionPolicy: readPolicy,
  expireAfterWrite: toMilliseconds,
  expireAfterAccess: toMilliseconds,
  expireAfterCreate: toMilliseconds,
  expiry: readExpiry,
  jitter: (value, name) =>
    checkNumber(value, name, 'a fraction from 0 to 1', (jitter) => jitter >= 0 && jitter <= 1),
  refreshAfterWrite: toMilliseconds,
  refreshAfter: checkFunction,
  loader: checkFunction,
  bulkLoader: checkFunction,
  maxBatchSize: (value, name) => checkLimit(value, name, 1),
  loadTimeout: readTimeout,
  maxConcurrentLoads: (value, name) => checkLimit(value, name, 1),
  staleIfError: toMilliseconds,
  canServeStale: checkFunction,
  softTimeout: toMilliseconds,
  retryAfter: toMilliseconds,
  keyOf: checkFunction,
  weakKeys: checkBoolean,
  weakValues: checkBoolean,
  onRemoval: checkFunction,
  onEviction: checkFunction,
  onError: checkFunction,
  recordStats: checkBoolean,
  sizingAdvice: checkBoolean,
  clock: readClock,
  scheduler: checkBoolean,
  waitUntil: checkFunction,
  randomSeed: (value, name) => checkNumber(value, name, 'a whole number', Number.isSafeInteger),
};

const NEEDS: readonly (readonly [OptionName, OptionName, fix: string])[] = [
  ['maximumWeight', 'weigher', 'Add one, such as estimateBytes, or use maximumSize.'],
  ['weigher', 'maximumWeight', 'Add one, or remove weigher.'],
  ['maxBatchSize', 'bulkLoader', 'Add one, or remove maxBatchSize.'],
];

export const EXPIRY_REPLACES_AFTER_WRITE = 'Return the default lifetime from expiry instead.';

const EXCLUDES: readonly (readonly [OptionName, OptionName, fix: string])[] = [
  ['maximumSize', 'maximumWeight', 'Choose one bound.'],
  ['expiry', 'expireAfterWrite', EXPIRY_REPLACES_AFTER_WRITE],
  ['refreshAfter', 'refreshAfterWrite', 'Return the default age from refreshAfter instead.'],
  ['weakKeys', 'keyOf', 'Weak keys are compared by identity.'],
];

export const NO_SOFT_VALUES =
  'softValues has no equivalent in JavaScript. ' +
  'Use maximumWeight with the estimateBytes weigher, weakValues, or shrinkUnderPressure from cortado/node.';

/** Names that users of other caches will try, and that are too far from ours to guess. */
export const FOREIGN_NAMES = new Map([
  ['softValues', NO_SOFT_VALUES],
  ...[
    ['max', 'maximumSize'],
    ['maxKeys', 'maximumSize'],
    ['maxSize', 'maximumSize or maximumWeight'],
    ['ttl', 'expireAfterWrite'],
    ['maxAge', 'expireAfterWrite'],
    ['stdTTL', "expireAfterWrite, with a unit as in '100s',"],
    ['dispose', 'onRemoval'],
    ['fetchMethod', 'loader'],
  ].map(([theirs, ours]) => [theirs, `Use ${ours} in place of ${theirs}.`] as const),
]);

const NAMED_CACHE_OPTIONS = [
  'store',
  'writer',
  'readThrough',
  'storeByValue',
  'keyType',
  'valueType',
  'listeners',
  'lifetimes',
];

/** Refuses an option that other caches have, naming ours, or that only a named cache has. */
export function checkNotForeign(options: unknown, owner: string): void {
  const names = [...FOREIGN_NAMES.keys(), ...NAMED_CACHE_OPTIONS];
  const name = isReference(options) && names.find((each) => each in options);
  if (!name) return;
  const advice =
    FOREIGN_NAMES.get(name) ??
    `A named cache has it: use createCacheManager().createCache(name, { ${name} }) from cortado/manager.`;
  throw new TypeError(`${owner} has no option "${name}". ${advice}`);
}

/** The one place where a cache's options are checked. */
export function readSettings<K, V>(options: CacheOptions<K, V>): Settings<K, V> {
  checkNotForeign(options, 'createCache');
  const names = Object.keys(READERS) as OptionName[];
  checkOptionNames(options, 'createCache', names);

  const settings: Partial<Record<OptionName, unknown>> = {};
  for (const name of names) {
    if (options[name] !== undefined) settings[name] = READERS[name](options[name], name);
  }
  const isSet = (name: OptionName): boolean =>
    settings[name] !== undefined && settings[name] !== false;
  for (const [name, other, fix] of EXCLUDES) {
    if (isSet(name) && isSet(other)) throw new TypeError(`${name} excludes ${other}. ${fix}`);
  }
  for (const [name, other, fix] of NEEDS) {
    if (isSet(name) && !isSet(other)) throw new TypeError(`${name} needs ${other}. ${fix}`);
  }
  if (isSet('sizingAdvice') && !isSet('maximumSize') && !isSet('maximumWeight')) {
    throw new TypeError('sizingAdvice needs maximumSize or maximumWeight.');
  }
  return settings as Settings<K, V>;
}

function readPolicy(value: unknown, name: string): EvictionPolicy {
  const policy = checkString(value, name) as EvictionPolicy;
  if (POLICY_NAMES.includes(policy)) return policy;
  throw new RangeError(`${mustBe(name, 'a known policy', value)} ${suggest(policy, POLICY_NAMES)}`);
}

function readTimeout(value: unknown, name: string): number {
  const timeout = toMilliseconds(value, name);
  if (timeout === 0) throw new RangeError(mustBe(name, 'above 0, or Infinity for none', value));
  return timeout;
}

function readClock(value: unknown, name: string): Clock {
  const clock = value as Clock;
  if (!isReference(clock) || typeof clock.now !== 'function') {
    throw new TypeError(mustBe(name, 'an object with a now() method', value));
  }
  if (clock.setTimer !== undefined) checkFunction(clock.setTimer, `${name}.setTimer`);
  checkNumber(clock.now(), `The result of ${name}.now()`, 'milliseconds', Number.isFinite);
  return clock;
}

const HOOK_NAMES = ['afterCreate', 'afterUpdate', 'afterRead'] as const;

function readExpiry(value: unknown, name: string): ExpiryHooks<unknown, unknown> {
  if (typeof value === 'function') {
    const onWrite = (key: unknown, written: unknown) => value(key, written);
    return { afterCreate: onWrite, afterUpdate: onWrite };
  }
  if (!isReference(value)) {
    throw new TypeError(mustBe(name, 'a function or an object with afterCreate', value));
  }
  // An instance of a class may have fields of its own.
  if (isPlainObject(value)) checkOptionNames(value, name, HOOK_NAMES);
  const hooks = value as ExpiryHooks<unknown, unknown>;
  for (const hook of HOOK_NAMES) {
    if (hook === 'afterCreate' || hooks[hook] !== undefined) {
      checkFunction(hooks[hook], `${name}.${hook}`);
    }
  }
  return hooks;
}
