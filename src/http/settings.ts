import { READERS as CORE_READERS } from '../cache/settings.js';
import {
  checkFunction,
  checkLimit,
  checkOptionNames,
  checkString,
  isReference,
} from '../support/checks.js';
import { describe, mustBe, suggest } from '../support/wording.js';
import type { Clock } from '../time/clock.js';
import { toMilliseconds } from '../time/duration.js';
import { type NameTest, readNames } from './ignored.js';
import type { BackingCache, HttpCacheOptions } from './options.js';
import { TOKEN } from './rules/fields.js';

type TakenAsGiven =
  | 'cache'
  | 'evictionPolicy'
  | 'targetedHeader'
  | 'keyBy'
  | 'bypass'
  | 'shouldStore'
  | 'onError'
  | 'waitUntil';

/** Options that have been checked, with defaults filled in and durations in milliseconds. */
export interface Settings extends Pick<HttpCacheOptions, TakenAsGiven> {
  readonly shared: boolean;
  readonly ttl?: number;
  readonly minRequestMaxAge: number;
  readonly keepStale: number;
  readonly maximumBytes: number;
  readonly maxBodyBytes: number;
  readonly maxVariants: number;
  readonly maxWait: number;
  readonly tagHeader: string;
  readonly name: string;
  readonly clock: Clock;
  readonly ignoreQuery?: NameTest;
  readonly ignoreCookies?: NameTest;
}

const DEFAULTS = {
  minRequestMaxAge: 0,
  keepStale: 3_600_000,
  maximumBytes: 64 * 2 ** 20,
  maxBodyBytes: 2 * 2 ** 20,
  maxVariants: 16,
  maxWait: 10_000,
  tagHeader: 'cache-tag',
  name: 'cortado',
  // Not monotonic like the core's: ages are reckoned against `Date` fields, and across processes.
  clock: { now: () => Date.now() },
};

const MODES = ['shared', 'private'];
const CACHE_METHODS = ['get', 'invoke', 'delete', 'deleteByTag', 'clear'] as const;

const READERS: Record<keyof HttpCacheOptions, (value: unknown, name: string) => unknown> = {
  mode: readMode,
  ttl: toMilliseconds,
  minRequestMaxAge: toMilliseconds,
  keepStale: toMilliseconds,
  targetedHeader: (value, name) =>
    checkText(value, name, TOKEN, `a header name such as 'CDN-Cache-Control'`).toLowerCase(),
  keyBy: checkFunction,
  bypass: checkFunction,
  shouldStore: checkFunction,
  ignoreQuery: readNames,
  ignoreCookies: readNames,
  cache: readCache,
  maximumBytes: checkLimit,
  evictionPolicy: (value, name) => CORE_READERS.evictionPolicy(value, name),
  maxBodyBytes: checkLimit,
  maxVariants: (value, name) => checkLimit(value, name, 1),
  maxWait: toMilliseconds,
  tagHeader: (value, name) =>
    checkText(value, name, TOKEN, `a header name such as 'Surrogate-Key'`).toLowerCase(),
  name: (value, name) =>
    checkText(value, name, /^[a-z][\w.-]*$/i, `a letter and then letters, digits, '.', '_' or '-'`),
  onError: checkFunction,
  waitUntil: checkFunction,
  clock: (value, name) => CORE_READERS.clock(value, name),
};

/** Checks the options of the function called `owner`. */
export function readSettings(options: HttpCacheOptions, owner: string): Settings {
  const names = Object.keys(READERS) as (keyof HttpCacheOptions)[];
  checkOptionNames(options, owner, names);
  const given = names
    .filter((name) => options[name] !== undefined)
    .map((name) => [name, READERS[name](options[name], name)]);
  if (options.cache !== undefined && options.maximumBytes !== undefined) {
    throw new TypeError(
      `maximumBytes (set to ${options.maximumBytes}) cannot bound the cache that you supply. ` +
        'Remove it, and give that cache a maximumWeight with estimateBytes as its weigher.',
    );
  }
  if (options.cache !== undefined && options.evictionPolicy !== undefined) {
    throw new TypeError(
      `evictionPolicy (set to ${describe(options.evictionPolicy)}) cannot govern the cache that ` +
        'you supply. Remove it, and give it to that cache.',
    );
  }
  return { ...DEFAULTS, ...Object.fromEntries(given), shared: options.mode !== 'private' };
}

/** The settings that hold for a request: the cache of one user or tenant is a private one. */
export function settingsFor(partition: string | undefined, settings: Settings): Settings {
  return partition === undefined ? settings : { ...settings, shared: false };
}

function readMode(value: unknown, name: string): string {
  const mode = checkString(value, name);
  if (MODES.includes(mode)) return mode;
  throw new RangeError(`${name} cannot be ${describe(mode)}. ${suggest(mode, MODES)}`);
}

function readCache(value: unknown, name: string): BackingCache {
  const cache = value as BackingCache;
  if (isReference(cache) && CACHE_METHODS.every((method) => typeof cache[method] === 'function')) {
    return cache;
  }
  throw new TypeError(mustBe(name, 'a named cache, as from manager.createCache()', value));
}

function checkText(value: unknown, name: string, form: RegExp, expected: string): string {
  const text = checkString(value, name);
  if (!form.test(text)) throw new RangeError(mustBe(name, expected, text));
  return text;
}
