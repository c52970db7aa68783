import { FOREIGN_NAMES, READERS, readSettings } from '../../cache/settings.js';
import type { Store } from '../../stores/store.js';
import {
  checkBoolean,
  checkFunction,
  checkObject,
  checkOptionNames,
  checkSpelling,
  isReference,
} from '../../support/checks.js';
import { mustBe, suggest } from '../../support/wording.js';
import { toMilliseconds } from '../../time/duration.js';
import { checkDelivery, checkListener, DELIVERY_NAMES } from '../events/listener-checks.js';
import type { CacheDefinition, ListenerRegistration } from './types.js';

/** The name of an option of a named cache. */
export type OptionName = keyof CacheDefinition;

type Check = (value: unknown, label: string) => unknown;
type CoreName = keyof typeof READERS;

/** What each option holds. `code` is a function or an object, or a registry name for one. */
export const OPTION_KINDS = {
  maximumSize: 'number',
  maximumWeight: 'weight',
  weigher: 'code',
  initialCapacity: 'number',
  evictionPolicy: 'word',
  expireAfterWrite: 'duration',
  expireAfterAccess: 'duration',
  expireAfterCreate: 'duration',
  expiry: 'code',
  lifetimes: 'lifetimes',
  jitter: 'number',
  refreshAfterWrite: 'duration',
  refreshAfter: 'code',
  readThrough: 'boolean',
  loader: 'code',
  bulkLoader: 'code',
  maxBatchSize: 'number',
  loadTimeout: 'duration',
  maxConcurrentLoads: 'number',
  staleIfError: 'duration',
  canServeStale: 'code',
  softTimeout: 'duration',
  retryAfter: 'duration',
  writer: 'code',
  store: 'code',
  storeByValue: 'booleanOrCode',
  keyType: 'code',
  valueType: 'code',
  keyOf: 'code',
  weakKeys: 'boolean',
  weakValues: 'boolean',
  listeners: 'listeners',
  onRemoval: 'code',
  onEviction: 'code',
  onError: 'code',
  recordStats: 'boolean',
  sizingAdvice: 'boolean',
  clock: 'code',
  scheduler: 'boolean',
  waitUntil: 'code',
  randomSeed: 'number',
} as const satisfies Record<OptionName, string>;

/** Every option of a named cache, related ones together. */
export const OPTION_NAMES = Object.keys(OPTION_KINDS) as readonly OptionName[];

/** The keys of `lifetimes`. */
export const LIFETIME_NAMES = ['creation', 'update', 'access'] as const;

const REGISTRATION_NAMES = ['listener', ...DELIVERY_NAMES];

const MANAGER_CHECKS: Record<Exclude<OptionName, CoreName>, Check> = {
  readThrough: checkBoolean,
  writer: checkWriter,
  storeByValue: checkCopier,
  keyType: checkType,
  valueType: checkType,
  listeners: checkListeners,
  store: checkStore,
  lifetimes: checkLifetimes,
};

const CHECKS: Record<OptionName, Check> = { ...READERS, ...MANAGER_CHECKS };

/** Takes a registry name's place, and passes the core's check for a function and for a clock. */
const STAND_IN = Object.assign(() => 0, { now: () => 0 });

/** Whether `name` is an option of a named cache. */
export function isOptionName(name: string): name is OptionName {
  return Object.hasOwn(OPTION_KINDS, name);
}

/** Whether a registry name may stand for the option's value. */
export function takesName(name: OptionName): boolean {
  return OPTION_KINDS[name] === 'code' || OPTION_KINDS[name] === 'booleanOrCode';
}

/** What to write in place of a name that is not an option. */
export function adviseOnOption(name: string): string {
  return FOREIGN_NAMES.get(name) ?? suggest(name, OPTION_NAMES);
}

/** Checks one option's value by itself. The `TypeError` or `RangeError` calls it `label`. */
export function checkOption(name: OptionName, value: unknown, label: string = name): void {
  if (takesName(name)) checkNameOr(CHECKS[name], value, label);
  else CHECKS[name](value, label);
}

/** Checks that a whole cache's options, each sound by itself, make sense together. */
export function checkCombination(definition: CacheDefinition): void {
  const coreOptions = OPTION_NAMES.filter((name) => name in READERS).map((name) => {
    const isNamed = OPTION_KINDS[name] === 'code' && typeof definition[name] === 'string';
    return [name, isNamed ? STAND_IN : definition[name]];
  });
  readSettings(Object.fromEntries(coreOptions));
  if (definition.weakValues && definition.storeByValue) {
    throw new TypeError('weakValues excludes storeByValue. Nothing else would hold the copies.');
  }
  if (definition.weakKeys && definition.store) {
    throw new TypeError('weakKeys excludes store. A key in a store cannot be an object.');
  }
  if (definition.sizingAdvice && definition.store) {
    throw new TypeError(
      "sizingAdvice excludes store, whose hit rate does not depend on memory's bound. " +
        'To size memory, replay a trace from recordTrace.',
    );
  }
  if (definition.readThrough && !definition.loader && !definition.bulkLoader) {
    throw new TypeError('readThrough needs loader or bulkLoader. Add one, or turn it off.');
  }
}

function checkNameOr(check: Check, value: unknown, label: string): void {
  if (typeof value !== 'string') check(value, label);
  else if (value.trim() === '') throw new RangeError(mustBe(label, 'a registry name', value));
}

function checkWriter(value: unknown, label: string): void {
  const writer = checkObject(value, label, 'an object with write and delete, or a registry name');
  for (const method of ['write', 'delete']) checkFunction(writer[method], `${label}.${method}`);
  checkSpelling(writer, label, ['writeAll', 'deleteAll']);
  for (const method of ['writeAll', 'deleteAll']) {
    if (writer[method] !== undefined) checkFunction(writer[method], `${label}.${method}`);
  }
}

function checkStore(value: unknown, label: string): void {
  if (isReference(value) && typeof (value as Partial<Store>).open === 'function') return;
  throw new TypeError(
    mustBe(label, 'a result of diskStore or redisStore, or a registry name', value),
  );
}

function checkCopier(value: unknown, label: string): void {
  if (typeof value === 'boolean' || typeof value === 'function') return;
  throw new TypeError(mustBe(label, 'true, false, a function or a registry name', value));
}

function checkType(value: unknown, label: string): void {
  if (typeof value === 'function' || (isReference(value) && '~standard' in value)) return;
  throw new TypeError(mustBe(label, 'a predicate, a Standard Schema or a type name', value));
}

function checkLifetimes(value: unknown, label: string): void {
  checkOptionNames(value, label, LIFETIME_NAMES);
  for (const [name, lifetime] of Object.entries(value as object)) {
    if (lifetime !== undefined && lifetime !== null) toMilliseconds(lifetime, `${label}.${name}`);
  }
}

function checkListeners(value: unknown, label: string): void {
  if (!Array.isArray(value)) throw new TypeError(mustBe(label, 'an array', value));
  for (const [index, entry] of value.entries()) {
    const entryLabel = `${label}[${index}]`;
    const first = value.findIndex((other) => isSameListener(entry, other));
    if (first < index) throw new TypeError(`${entryLabel} repeats ${label}[${first}]. Remove one.`);
    if (isReference(entry) && 'listener' in entry) {
      checkOptionNames(entry, entryLabel, REGISTRATION_NAMES);
      checkNameOr(checkNamingListener, entry.listener, `${entryLabel}.listener`);
      checkDelivery(entry, entryLabel, checkNameOrFunction);
    } else {
      checkNameOr(checkNamingListener, entry, entryLabel);
    }
  }
}

/** As in JCache, one listener may be registered several times with different filters. */
function isSameListener(left: ListenerRegistration, right: ListenerRegistration): boolean {
  return (left?.listener ?? left) === (right?.listener ?? right) && left?.filter === right?.filter;
}

function checkNamingListener(value: unknown, label: string): void {
  checkListener(value, label, checkNameOrFunction);
}

function checkNameOrFunction(value: unknown, label: string): void {
  checkNameOr(checkFunction, value, label);
}
