// Tells a format from the start of a file. A wrong guess would give a plausible, wrong hit rate,
// so whatever is in doubt is left to `--format`.
import { InputError } from '../errors.js';
import { quote } from '../text.js';
import { ACCESS_LOG_LINE } from './access-log.js';
import { looksLikeOracleGeneral } from './binary.js';
import { looksLikeTable } from './csv-layout.js';
import type { Columns } from './format.js';
import type { FormatName } from './formats.js';
import { ADDRESS_LINE, LIRS_LINE } from './plain.js';

/** The published traces have four fields, the third always 0. `--format arc` asks for less. */
const PUBLISHED_ARC_LINE = /^\d+\s+[1-9]\d*\s+0\s+\d+$/;
/** Three numbers between spaces. With tabs, or words for ids, it is somebody's table. */
const PUBLISHED_ADAPT_SIZE_LINE = /^\d+(?:\.\d+)? +\d+ +\d+$/;
const START_OF_JSON = /^(\{\s*("|$)|\[\s*(\{|$))/;
const TABLE_FILE_NAME = /\.[ct]sv(\.(gz|xz|zst))?$/i;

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
  columns: Columns,
): FormatName {
  const lines = sample.map((line) => line.trim()).filter(Boolean);
  // Most lines and not all, so that a bad one is reported by number instead of hiding the format.
  const mostMatch = (pattern: RegExp) =>
    lines.filter((line) => pattern.test(line)).length >= lines.length / 2;

  if (START_OF_JSON.test(lines[0]) || mostMatch(START_OF_JSON)) return 'jsonl';
  if (mostMatch(ACCESS_LOG_LINE)) return 'access-log';
  if (columns.key !== undefined || columns.header === false) return 'csv';
  if (TABLE_FILE_NAME.test(fileName)) return 'csv';
  if (mostMatch(ADDRESS_LINE)) return 'address';
  if (mostMatch(PUBLISHED_ARC_LINE)) return 'arc';
  if (mostMatch(PUBLISHED_ADAPT_SIZE_LINE) && startsWithRisingTime(lines)) return 'adapt-size';
  if (looksLikeTable(lines) || isHeadedColumn(lines)) return 'csv';
  if (lines.includes('*') && lines.every((line) => LIRS_LINE.test(line))) return 'lirs';

  const doubtful = sample.findIndex((line) => /\s/.test(line.trim()));
  if (doubtful < 0) return 'keys';
  throw new InputError(
    `cannot tell the format from ${quote(sample[doubtful])}; name it with --format ` +
      '(--format keys takes each whole line as a key)',
    doubtful + 1,
  );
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
