import { resolve } from 'node:path';
import type { ManagerConfig } from '../manager/definitions/types.js';
import {
  checkBoolean,
  checkFunction,
  checkObject,
  checkOptionNames,
  checkString,
} from '../support/checks.js';
import { mustBe } from '../support/wording.js';
import { ConfigFileError, type ConfigProblem, ConfigSettingError } from './errors.js';
import { cannotRead, readText, toLocalPath } from './files.js';
import type { Source } from './hocon/parser.js';
import { Report } from './report.js';
import { readSections } from './sections.js';

/** How a configuration file is read. */
export interface LoadConfigOptions {
  /** Hears of each unknown or misplaced key, with its place and fix. Default: `console.warn`. */
  onWarning?: ((warning: ConfigProblem) => unknown) | undefined;
  /** Makes every warning an error, except that of a skipped include. */
  strict?: boolean | undefined;
  /** The variables that substitutions fall back on. Default: `process.env`. */
  env?: Readonly<Record<string, string | undefined>> | undefined;
}

/** How configuration text is read. */
export interface ParseConfigOptions extends LoadConfigOptions {
  /** Where the text is from. Messages name it, and includes, which need it, are relative to it. */
  file?: string | URL | undefined;
}

const LOAD_OPTIONS = ['onWarning', 'strict', 'env'];

/**
 * Reads a HOCON or JSON file of caches, such as Caffeine's `application.conf`.
 *
 * @example
 * const config = await loadConfig(new URL('./application.conf', import.meta.url));
 * const manager = createCacheManager({ config, registry: { 'shop.OrderLoader': loadOrder } });
 *
 * @param location A path or a `file:` URL. Default: the `CORTADO_CONFIG` environment variable.
 * @throws ConfigError that names the file, the line and the cause.
 */
export async function loadConfig(
  location?: string | URL,
  options: LoadConfigOptions = {},
): Promise<ManagerConfig> {
  checkOptions(options, 'loadConfig', LOAD_OPTIONS);
  return loadInto(new Report(), location, options);
}

/** `loadConfig` for a caller that wants the report's notes too. */
export function loadInto(
  report: Report,
  location: string | URL | undefined,
  options: LoadConfigOptions,
): ManagerConfig {
  const chosen = location ?? (options.env ?? process.env).CORTADO_CONFIG;
  if (chosen === undefined || chosen === '') {
    const message = 'No configuration file is named. Pass its path or URL, or set CORTADO_CONFIG.';
    throw new ConfigFileError({ message });
  }
  const file = resolve(toPath(chosen, 'The file to load'));
  const text = readText(file);
  if (text === undefined) {
    const source = chosen === location ? '' : ' (the name is from CORTADO_CONFIG)';
    throw cannotRead(file, `there is no such file${source}`);
  }
  return read({ text, file }, options, report);
}

/**
 * Reads caches from HOCON or JSON text.
 *
 * @example
 * parseConfig('cortado.caches.users { maximumSize = 1000, expireAfterWrite = 10 minutes }');
 *
 * @throws ConfigError that names the line and the cause.
 */
export function parseConfig(text: string, options: ParseConfigOptions = {}): ManagerConfig {
  checkString(text, 'The text to parse');
  checkOptions(options, 'parseConfig', [...LOAD_OPTIONS, 'file']);
  const file = options.file === undefined ? undefined : toPath(options.file, 'file');
  return read({ text, file }, options, new Report());
}

function read(source: Source, options: LoadConfigOptions, report: Report): ManagerConfig {
  const { onWarning = printWarning, strict = false, env = process.env } = options;
  const config = readSections(source, env, report);
  // Warnings come even before a failure, which a misplaced key often explains.
  for (const warning of [...report.lostIncludes, ...(strict ? [] : report.warnings)])
    onWarning(warning);
  const problems = strict ? [...report.warnings, ...report.errors] : report.errors;
  if (problems.length > 0) throw new ConfigSettingError(problems);
  return config;
}

function checkOptions(options: LoadConfigOptions, owner: string, known: readonly string[]): void {
  checkOptionNames(options, owner, known);
  if (options.onWarning !== undefined) checkFunction(options.onWarning, 'onWarning');
  if (options.strict !== undefined) checkBoolean(options.strict, 'strict');
  if (options.env !== undefined) checkObject(options.env, 'env', 'an object of variables');
}

function toPath(location: unknown, name: string): string {
  if (typeof location === 'string') return toLocalPath(location);
  // Not `instanceof`: under jsdom, the global URL is not the one that `node:url` makes.
  if (Object.prototype.toString.call(location) === '[object URL]')
    return toLocalPath(location as URL);
  throw new TypeError(mustBe(name, 'a path or a URL', location));
}

function printWarning({ message }: ConfigProblem): void {
  console.warn(`cortado: ${message}`);
}
