// Tells a format from the start of a file. A wrong guess would give a plausible, wrong hit rate,
// so whatever is in doubt is left to `--format`.
import { InputError } from '../errors.js';
import { quote } from '../text.js';
import { looksLikeOracleGeneral } from './binary.js';
import { looksLikeTable } from './csv-layout.js';
import type { Columns, Reading, TextFormat } from './format.js';
import { FORMATS, type FormatName } from './formats.js';
import { couldBeKeys, extraction, haveTimes } from './hints.js';
import { ADDRESS_LINE, LIRS_LINE } from './plain.js';
import { FIELDS_DIRECTIVE } from './w3c.js';
import { type Unwrap, WRAPPERS } from './wrappers.js';

/** The published traces have four fields, the third always 0. `--format arc` asks for less. */
const PUBLISHED_ARC_LINE = /^\d+\s+[1-9]\d*\s+0\s+\d+$/;
/** Three numbers between spaces. With tabs, or words for ids, it is somebody's table. */
const PUBLISHED_ADAPT_SIZE_LINE = /^\d+(?:\.\d+)? +\d+ +\d+$/;
const TABLE_FILE_NAME = /\.[ct]sv(\.(gz|xz|zst))?$/i;

/** The formats that a line alone gives away. Envoy's lines would pass for an access log's. */
const LOGS = [
  'jsonl',
  'envoy',
  'access-log',
  'haproxy',
  'elb',
  's3',
  'squid',
  'redis-monitor',
  'logfmt',
] as const;
/** A request, as opposed to a cell that holds one, has spaces around it and not delimiters. */
const REQUEST_IN_PROSE = /^[^\t,;|]* "?(?:GET|HEAD|POST)"? /;

export function detectBinaryFormat(head: Buffer): FormatName {
  if (looksLikeOracleGeneral(head)) return 'oracle-general';
  throw new InputError(
    'this is neither UTF-8 nor UTF-16 text, and bare binary keys do not show their width; ' +
      'add --format cache2k for 4-byte keys or --format corda for 8-byte keys',
  );
}

export function detectTextFormat(
  sample: readonly string[],
  fileName: string,
  columns: Reading,
): FormatName {
  const lines = withoutBlanks(sample);
  // Most lines and not all, so that a bad one is reported by number instead of hiding the format.
  const mostMatch = (pattern: RegExp) =>
    lines.filter((line) => pattern.test(line)).length >= lines.length / 2;

  if (!columns.isWrapped && recognises('jsonl', lines[0])) return 'jsonl';
  const log = detectLog(lines, columns.isWrapped ? 0 : 1 / 2);
  if (log) return log === 'elb' && /^[a-z]/.test(lines[0]) ? 'alb' : log;
  if (columns.key !== undefined || columns.header === false) return 'csv';
  // With a header above them, the same rows are a table like any other.
  if (recognises('twitter', lines[0])) return 'twitter';
  if (TABLE_FILE_NAME.test(fileName)) return 'csv';
  if (mostMatch(ADDRESS_LINE)) return 'address';
  if (mostMatch(PUBLISHED_ARC_LINE)) return 'arc';
  if (mostMatch(PUBLISHED_ADAPT_SIZE_LINE) && startsWithRisingTime(lines)) return 'adapt-size';
  // A short log may be mostly the messages of a server starting.
  const sparseLog = detectLog(lines, 0);
  if (sparseLog && sparseLog !== 'jsonl' && sparseLog !== 'logfmt') return sparseLog;
  // The comma in a browser's name is enough to make a log look like a table.
  if ((looksLikeTable(lines) && !mostMatch(REQUEST_IN_PROSE)) || isHeadedColumn(lines))
    return 'csv';
  if (lines.includes('*') && lines.every((line) => LIRS_LINE.test(line))) return 'lirs';

  const doubtful = sample.findIndex((line) => /\s/.test(line.trim()));
  if (doubtful < 0) return 'keys';
  throw new InputError(
    `cannot tell the format from ${quote(sample[doubtful])}; ${adviseOn(lines)}`,
    doubtful + 1,
  );
}

/** Finds what wraps the lines, if without it they are a log in a known format, or the one named. */
export function detectWrapper(
  sample: readonly string[],
  { format, key }: Columns & { format?: FormatName | undefined },
): (() => Unwrap) | undefined {
  const lines = withoutBlanks(sample);
  return WRAPPERS.find((wrapper) => {
    const inner = lines.map(wrapper());
    if (inner.filter((line, index) => line !== lines[index]).length <= lines.length / 2)
      return false;
    const log = detectLog(withoutBlanks(inner), 0);
    if (!log || (format ?? log) !== log) return false;
    // A record's message may quote a request, while the user wants one of its other fields.
    const isOwnField =
      key !== undefined && lines.some((line) => line.includes(`"${key.split(/[.,]/)[0]}":`));
    return !(isOwnField && wrapper === WRAPPERS[0]);
  });
}

/** The log format that most lines are in, if that is at least `share` of them, and at least one. */
function detectLog(lines: readonly string[], share: number): FormatName | undefined {
  if (lines.some((line) => FIELDS_DIRECTIVE.test(line))) return 'w3c';
  const counts = LOGS.map((name) => lines.filter((line) => recognises(name, line)).length);
  const most = Math.max(...counts);
  return most > 0 && most >= share * lines.length ? LOGS[counts.indexOf(most)] : undefined;
}

function recognises(name: FormatName, line: string): boolean {
  return (FORMATS[name] as TextFormat).recognises?.(line) === true;
}

function adviseOn(lines: readonly string[]): string {
  if (couldBeKeys(lines))
    return 'name it with --format (--format keys takes each whole line as a key)';
  const command =
    extraction(lines) ?? "awk '{ print $N }' FILE | cortado simulate -, for a key in field N";
  const kind = haveTimes(lines) ? 'a log in a layout that is not known' : 'a list of operations';
  return `it looks like ${kind}, so pass on the key of each read alone: ${command}`;
}

function withoutBlanks(sample: readonly string[]): string[] {
  return sample.map((line) => line.trim()).filter(Boolean);
}

function startsWithRisingTime(lines: readonly string[]): boolean {
  const times = lines.map((line) => Number.parseFloat(line)).filter(Number.isFinite);
  return times.every((time, index) => index === 0 || time >= times[index - 1]);
}

/** The word `key`, or any word over nothing but numbers, is a heading and not a request. */
function isHeadedColumn([first, ...rest]: readonly string[]): boolean {
  if (/^"?key"?$/i.test(first)) return true;
  return /^[^\d*\s]+$/.test(first) && rest.length > 1 && rest.every((line) => /^\d+$/.test(line));
}
