// The keys and defaults here are those of the JCache adapter of Caffeine, by Ben Manes.
import { isOptionName, OPTION_NAMES, type OptionName } from '../../manager/definitions/checks.js';
import { closest, suggest } from '../../support/wording.js';
import { isNull, type ObjectValue, type Value } from '../hocon/tree.js';
import type { ListenerKeys } from '../listeners.js';
import type { ValueReader } from '../values.js';

/** Each key of a cache, with its default in HOCON and the option it feeds. */
const KEYS = {
  'key-type': ['java.lang.Object', 'keyType'],
  'value-type': ['java.lang.Object', 'valueType'],
  'store-by-value.enabled': ['false', 'storeByValue'],
  'store-by-value.strategy': ['null', 'storeByValue'],
  listeners: ['[]', 'listeners'],
  'read-through.enabled': ['false', 'readThrough'],
  'read-through.loader': ['null', 'loader'],
  'write-through.writer': ['null', 'writer'],
  'write-through.enabled': ['false', 'writer'],
  'monitoring.statistics': ['false', 'recordStats'],
  'monitoring.native-statistics': ['false', 'recordStats'],
  'monitoring.management': ['false'],
  'policy.lazy-expiration.creation': ['eternal', 'lifetimes'],
  'policy.lazy-expiration.update': ['eternal', 'lifetimes'],
  'policy.lazy-expiration.access': ['eternal', 'lifetimes'],
  'policy.eager-expiration.after-write': ['null', 'expireAfterWrite'],
  'policy.eager-expiration.after-access': ['null', 'expireAfterAccess'],
  'policy.eager-expiration.variable': ['null', 'expiry'],
  'policy.refresh.after-write': ['null', 'refreshAfterWrite'],
  'policy.maximum.size': ['null', 'maximumSize'],
  'policy.maximum.weight': ['null', 'maximumWeight'],
  'policy.maximum.weigher': ['null', 'weigher'],
  executor: ['null'],
  scheduler: ['null'],
} as const satisfies Record<string, readonly [string, OptionName?]>;

/** The path of a setting within a cache's block. */
export type Key = keyof typeof KEYS;

/** Every setting of a cache. */
export const ALL_KEYS = Object.keys(KEYS) as readonly Key[];

/** What Caffeine calls the parts of a listener. */
export const LISTENER_KEYS: ListenerKeys = {
  listener: 'class',
  filter: 'filter',
  synchronous: 'synchronous',
  oldValueRequired: 'old-value-required',
};

/** Laid under every file, because one may copy from these blocks without having written them. */
export const BUILT_IN_DEFAULTS = `caffeine.jcache {
  default { ${ALL_KEYS.map((key) => `${key} = ${KEYS[key][0]}`).join(', ')} }
  listeners.example { class = null, filter = null, synchronous = false, old-value-required = false }
}`;

/** The settings, and the blocks that lead to them, such as `policy` and `policy.maximum`. */
const PATHS = [
  ...new Set(
    ALL_KEYS.flatMap((key) =>
      key.split('.').map((_, index, words) => words.slice(0, index + 1).join('.')),
    ),
  ),
];

const lastWord = (path: string) => path.slice(path.lastIndexOf('.') + 1);
const WORDS = PATHS.map(lastWord);

/** The option that a key feeds. A key that only Java needs has none. */
export function optionFor(key: Key): OptionName | undefined {
  const row: readonly [string, OptionName?] = KEYS[key];
  return row[1];
}

/** Whether a key belongs directly in a cache's block. */
export function isTopLevelKey(word: string): boolean {
  return !word.includes('.') && PATHS.includes(word);
}

/** Whether a word is, or looks meant to be, a key at some level of a cache's block. */
export function resemblesKey(word: string): boolean {
  return closest(word, WORDS) !== undefined;
}

/** The settings in a cache's block. `null` stands where a whole inner block was cleared. */
export function flatten(block: ObjectValue, reader: ValueReader): Map<Key, Value> {
  const values = new Map<Key, Value>();
  const clear = (prefix: string, { origin }: Value) => {
    const cleared: Value = { kind: 'scalar', value: null, text: 'null', origin };
    for (const key of ALL_KEYS) if (key.startsWith(prefix)) values.set(key, cleared);
  };
  const visit = (object: ObjectValue, prefix: string) => {
    if (object.sealed) clear(prefix, object);
    for (const [word, { value, origin }] of object.fields) {
      const path = prefix + word;
      if (word.includes('.') || !PATHS.includes(path)) {
        reader.unknownKey(origin, path, advise(prefix, word));
      } else if (Object.hasOwn(KEYS, path)) values.set(path as Key, value);
      else if (value.kind === 'object') visit(value, `${path}.`);
      else if (isNull(value)) clear(`${path}.`, value);
      else reader.notABlock(value, path);
    }
  };
  visit(block, '');
  return values;
}

/** Where a key that is unknown in the block at `prefix` belongs, or what it should have been. */
export function advise(prefix: string, word: string): string {
  const placesOf = (name: string) => PATHS.filter((path) => lastWord(path) === name).join(' or ');
  if (WORDS.includes(word)) return `It belongs at ${placesOf(word)}.`;
  if (PATHS.includes(prefix + word)) return 'Quotes make its dots part of one key, so remove them.';

  const siblings = PATHS.filter((path) => path === prefix + lastWord(path)).map(lastWord);
  const sibling = closest(word, siblings);
  if (sibling !== undefined) return `Did you mean ${prefix}${sibling}?`;
  const option = closest(word, OPTION_NAMES);
  const key = option && ALL_KEYS.find((candidate) => optionFor(candidate) === option);
  if (key) return `Did you mean ${key}?`;
  if (isOptionName(word)) return "It is Cortado's own, and belongs under cortado.caches.";
  const distant = closest(word, WORDS);
  return distant === undefined ? suggest(word, siblings) : `Did you mean ${placesOf(distant)}?`;
}
