import { checkString } from '../support/checks.js';
import { describe, mustBe, suggest } from '../support/wording.js';
import { toMilliseconds } from '../time/duration.js';
import { NO_SOFT_VALUES } from './settings.js';

type Count = 'initialCapacity' | 'maximumSize' | 'maximumWeight';
type Span = 'expireAfterAccess' | 'expireAfterWrite' | 'refreshAfterWrite';
type Flag = 'weakKeys' | 'weakValues' | 'recordStats';

/** The options that a spec string can hold. Durations are in milliseconds. */
export type SpecOptions = { [Name in Count | Span]?: number } & { [Name in Flag]?: boolean };

type SpecName = keyof SpecOptions;

const READERS = {
  initialCapacity: readCount,
  maximumSize: readCount,
  maximumWeight: readCount,
  expireAfterAccess: readDuration,
  expireAfterWrite: readDuration,
  refreshAfterWrite: readDuration,
  weakKeys: readFlag,
  weakValues: readFlag,
  recordStats: readFlag,
} satisfies { [Name in SpecName]: (text: string, name: string) => SpecOptions[Name] };

/**
 * Reads one of Caffeine's spec strings into options for `createCache`.
 *
 * @example
 * createCache({ ...parseSpec('maximumSize=1000,expireAfterWrite=5m,recordStats'), loader });
 *
 * @throws TypeError or RangeError for an unknown, repeated or malformed setting.
 */
export function parseSpec(spec: string): SpecOptions {
  const options: Partial<Record<SpecName, unknown>> = {};
  for (const setting of checkString(spec, 'spec').split(',')) {
    if (setting.trim() === '') continue;
    const [first, ...rest] = setting.split('=');
    const name = readName(first.trim());
    if (name in options) throw new TypeError(`The spec sets ${name} twice. Remove one.`);
    options[name] = READERS[name](rest.length > 0 ? rest.join('=').trim() : undefined, name);
  }
  if ('maximumSize' in options && 'maximumWeight' in options) {
    throw new TypeError('The spec sets both maximumSize and maximumWeight. Choose one bound.');
  }
  return options as SpecOptions;
}

function readName(name: string): SpecName {
  if (Object.hasOwn(READERS, name)) return name as SpecName;
  if (name === 'softValues') throw new TypeError(NO_SOFT_VALUES);
  throw new TypeError(
    `A spec has no setting ${describe(name)}. ${suggest(name, Object.keys(READERS))}`,
  );
}

function readCount(text: string | undefined, name: string): number {
  if (text === undefined || !/^\d+(?:_\d+)*$/.test(text)) {
    throw new RangeError(mustBe(name, `a whole number, as in ${name}=1000`, text));
  }
  return Number(text.replaceAll('_', ''));
}

function readDuration(text: string | undefined, name: string): number {
  // Caffeine's units may be capitals, and its numbers may hold underscores.
  return toMilliseconds(text?.toLowerCase().replace(/(?<=\d)_(?=\d)/g, ''), name);
}

function readFlag(text: string | undefined, name: string): boolean {
  if (text === undefined) return true;
  throw new TypeError(`${name} takes no value, but got ${describe(text)}. Write just ${name}.`);
}
