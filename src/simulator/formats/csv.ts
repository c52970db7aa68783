import { InputError } from '../errors.js';
import { MAXIMUM_LINE_BYTES } from '../input/lines.js';
import { countOf, quote } from '../text.js';
import { findLayout, type Layout } from './csv-layout.js';
import { closingQuote, splitRow } from './csv-row.js';
import type { LineParser, RequestSink, TextFormat } from './format.js';
import { keyFromText, parseWeight } from './values.js';

/** What a spreadsheet leaves of a long numeric ID, with the digits that told it apart gone. */
const ROUNDED_BY_SPREADSHEET = /^\d[.,]\d+E\+\d\d$/;

export const csv: TextFormat = {
  summary: 'columns split by commas, tabs, semicolons or bars',
  hasColumns: true,
  createParser: (sink, columns, sample) => new CsvParser(sink, findLayout(sample, columns)),
};

class CsvParser implements LineParser {
  readonly #sink: RequestSink;
  readonly #layout: Layout;
  /** The start of a row that has a line break inside quotes. */
  #openRow: string | undefined;
  #rowLine = 0;

  constructor(sink: RequestSink, layout: Layout) {
    this.#sink = sink;
    this.#layout = layout;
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
    const { header, width, keyColumn, weightColumn } = this.#layout;
    // A row of another width is cut off or has a stray delimiter, so its columns cannot be trusted.
    if (fields.length < width || fields.findLastIndex(Boolean) >= (header?.length ?? width)) {
      this.#fail(`the row has ${countOf(fields.length, 'field')} where the table has ${width}`);
    }
    const key = fields[keyColumn];
    if (key === '') this.#fail('the key is empty');
    if (ROUNDED_BY_SPREADSHEET.test(key)) {
      this.#fail(`the key ${quote(key)} was rounded by a spreadsheet; export its column as text`);
    }
    const weight = weightColumn === undefined ? 1 : parseWeight(fields[weightColumn]);
    this.#sink.add(keyFromText(key), weight);
  }

  #fail(cause: string): never {
    throw new InputError(cause, this.#rowLine);
  }
}
