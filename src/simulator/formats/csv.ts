import { InputError } from '../errors.js';
import { MAXIMUM_LINE_BYTES } from '../input/lines.js';
import { countOf, quote } from '../text.js';
import { findLayout, type Layout } from './csv-layout.js';
import { closingQuote, splitRow } from './csv-row.js';
import { RowReader } from './fields/row-reader.js';
import type { Field, Schema } from './fields/schema.js';
import type { LineParser, Reading, RequestSink, TextFormat } from './format.js';

/** What a spreadsheet leaves of a long numeric ID, with the digits that told it apart gone. */
const ROUNDED_BY_SPREADSHEET = /^\d[.,]\d+E\+\d\d$/;

export const csv: TextFormat = {
  summary: 'columns split by commas, tabs, semicolons or bars',
  hasColumns: true,
  createParser: (sink, reading, sample) => new CsvParser(sink, reading, sample),
};

class CsvParser implements LineParser {
  readonly #reader: RowReader<string[]>;
  readonly #layout: Layout;
  /** The start of a row that has a line break inside quotes. */
  #openRow: string | undefined;
  #rowLine = 0;

  constructor(sink: RequestSink, reading: Reading, sample: readonly string[]) {
    this.#layout = findLayout(sample, reading);
    this.#reader = new RowReader(this.#schemaOf(sample), sink, reading);
  }

  parse(line: string, lineNumber: number): void {
    if (lineNumber < this.#layout.firstDataLine) return;
    const isNewRow = this.#openRow === undefined;
    if (isNewRow) this.#rowLine = lineNumber;
    const row = isNewRow ? line : `${this.#openRow}\n${line}`;
    const mayEnd = isNewRow || closingQuote(line, 0) >= 0;
    const fields = mayEnd ? splitRow(row, this.#layout.delimiter) : undefined;
    this.#openRow = fields ? undefined : row;
    if (row.length > MAXIMUM_LINE_BYTES) this.end();
    if (fields?.some(Boolean) && !this.#repeatsHeader(fields)) this.#report(fields);
  }

  end(): void {
    if (this.#openRow !== undefined) this.#fail('a quote that opens on this line is not closed');
  }

  /** Exports joined with `cat` each bring their header. */
  #repeatsHeader(fields: string[]): boolean {
    const { header, width } = this.#layout;
    return width > 1 && header?.every((name, column) => name === fields[column]) === true;
  }

  #report(fields: string[]): void {
    const { header, width } = this.#layout;
    // A row of another width is cut off or has a stray delimiter, so its columns cannot be trusted.
    if (fields.length < width || fields.findLastIndex(Boolean) >= (header?.length ?? width)) {
      this.#fail(`the row has ${countOf(fields.length, 'field')} where the table has ${width}`);
    }
    this.#reader.read(fields);
  }

  #schemaOf(lines: readonly string[]): Schema<string[]> {
    const { header, width, delimiter, firstDataLine, findColumn } = this.#layout;
    const fields = Array.from(
      { length: width },
      (_, column): Field<string[]> => ({
        name: header?.[column] ?? `${column + 1}`,
        read: (row) => row[column],
      }),
    );
    const rows = lines.slice(firstDataLine - 1).map((line) => splitRow(line, delimiter) ?? []);
    return {
      fields,
      sample: rows.filter((row) => row.length >= width && !this.#repeatsHeader(row)),
      isNumbered: header === undefined,
      field: (name, flag) => fields[findColumn(name, flag)],
      checkKey: (key) => {
        if (key === '') this.#fail('the key is empty');
        if (ROUNDED_BY_SPREADSHEET.test(key)) {
          this.#fail(
            `the key ${quote(key)} was rounded by a spreadsheet; export its column as text`,
          );
        }
      },
    };
  }

  #fail(cause: string): never {
    throw new InputError(cause, this.#rowLine);
  }
}
