// Works out from a table's first lines how it is delimited, where it starts and what its columns are.
import { InputError } from '../errors.js';
import { countOf, quote, quoteAll } from '../text.js';
import { DELIMITERS, splitRow } from './csv-row.js';
import { isSameName } from './fields/schema.js';
import type { Columns } from './format.js';
import { couldBeKeys } from './hints.js';

export interface Layout {
  delimiter: string;
  /** The lines before this one are a title or the header. */
  firstDataLine: number;
  header: string[] | undefined;
  /** How many fields a row must have. */
  width: number;
  /** The column that the user named with `flag`, counted from 0. */
  findColumn(name: string, flag: string): number;
}

interface Row {
  line: number;
  delimiter: string;
  fields: string[];
}

/** Names by which a header is found when the user gives none. */
const USUAL_KEYS = ['key', 'url', 'uri', 'path'];

export function findLayout(sample: readonly string[], columns: Columns): Layout {
  const { key = 'key', header = true } = columns;
  const names = columns.key === undefined ? USUAL_KEYS : [key, key.split(',')[0]];
  const named = () => names.map((name) => findRowNaming(sample, name)).find(Boolean);
  const first = (header && named()) || findFirstRow(sample);
  return {
    delimiter: first.delimiter,
    firstDataLine: header ? first.line + 1 : 1,
    header: header ? first.fields : undefined,
    // Spreadsheets pad a header with unnamed columns, which rows need not fill.
    width: header ? first.fields.findLastIndex(Boolean) + 1 : first.fields.length,
    findColumn: (name, flag) =>
      header ? columnByName(first, name, flag, sample) : columnByNumber(first, name, flag),
  };
}

/** Whether some delimiter splits most lines into the same number of fields, and more than one. */
export function looksLikeTable(lines: readonly string[]): boolean {
  return DELIMITERS.some((delimiter) => usualRows(lines, delimiter).length > lines.length / 2);
}

/** The header: the widest row that has a field called `name` and no table above it. */
function findRowNaming(sample: readonly string[], name: string): Row | undefined {
  const candidates = DELIMITERS.flatMap((delimiter) =>
    rowsOf(sample, delimiter).filter(
      (row, index, rows) =>
        row.fields.some((field) => isSameName(field, name)) &&
        !hasTableAbove(row, rows.slice(0, index)),
    ),
  );
  // The widest, because a title can mention the column too.
  return candidates.sort((a, b) => filledCount(b) - filledCount(a) || a.line - b.line)[0];
}

/** One line of a title may happen to have the table's width. Two are taken for data. */
function hasTableAbove(row: Row, above: readonly Row[]): boolean {
  const width = filledCount(row);
  return width > 1 && above.filter((other) => filledCount(other) === width).length > 1;
}

function filledCount({ fields }: Row): number {
  return fields.filter(Boolean).length;
}

/** The first row of the table's usual width, under the delimiter that most rows agree on. */
function findFirstRow(sample: readonly string[]): Row {
  const tables = DELIMITERS.map((delimiter) => usualRows(sample, delimiter));
  const [table] = tables.sort((a, b) => b.length - a.length);
  const oneColumn = rowsOf(sample, ',');
  const row = table.length > oneColumn.length / 2 ? table[0] : oneColumn[0];
  if (!row) throw new InputError('found no table at the start of the file');
  return row;
}

/** The rows of the commonest width over one. */
function usualRows(lines: readonly string[], delimiter: string): Row[] {
  const rows = rowsOf(lines, delimiter).filter(({ fields }) => fields.length > 1);
  const widths = new Set(rows.map(({ fields }) => fields.length));
  const groups = [...widths].map((width) => rows.filter(({ fields }) => fields.length === width));
  return groups.sort((a, b) => b.length - a.length)[0] ?? [];
}

function rowsOf(lines: readonly string[], delimiter: string): Row[] {
  return lines
    .map((text, index) => ({ line: index + 1, delimiter, fields: splitRow(text, delimiter) ?? [] }))
    .filter(({ fields }) => fields.some(Boolean));
}

function columnByName(
  { fields, line }: Row,
  name: string,
  flag: string,
  sample: readonly string[],
): number {
  // Matched as a name, a column number would turn some row of a headerless file into its header.
  if (/^\d+$/.test(name)) {
    throw new InputError(
      `${flag} ${name} is a column number, which needs --no-header; ` +
        `if there is a header, give ${flag} the column's name`,
    );
  }
  const exact = fields.filter((field) => field === name);
  const matches = exact.length > 0 ? exact : fields.filter((field) => isSameName(field, name));
  if (matches.length === 1) return fields.indexOf(matches[0]);
  if (matches.length > 1) {
    throw new InputError(`${matches.length} columns are named ${quote(name)}; rename one`, line);
  }
  throw new InputError(
    `no column is named ${quote(name)}; give ${flag} one of: ${quoteAll(fields)}. ` +
      'If that is not a header, use --no-header and a column number' +
      (couldBeKeys(sample) ? ', or --format keys' : ''),
    line,
  );
}

function columnByNumber({ fields, line }: Row, number: string, flag: string): number {
  if (/^[1-9]\d*$/.test(number) && Number(number) <= fields.length) return Number(number) - 1;
  throw new InputError(
    `with --no-header, ${flag} takes a column number, counted from 1; ` +
      `this row has ${countOf(fields.length, 'column')}`,
    line,
  );
}
