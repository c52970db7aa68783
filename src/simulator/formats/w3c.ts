// The W3C extended log format, which IIS writes with spaces and CloudFront with tabs.
import { InputError } from '../errors.js';
import { countOf, quote, quoteAll } from '../text.js';
import { RowReader } from './fields/row-reader.js';
import { isSameName, type Schema } from './fields/schema.js';
import type { LineParser, Reading, RequestSink, TextFormat } from './format.js';

export const FIELDS_DIRECTIVE = /^#Fields:\s*(\S.*)/i;
const VALUE = /"[^"]*(?:""[^"]*)*"(?= |$)|\S+/g;

export const w3c: TextFormat = {
  summary: 'a log with a #Fields line: IIS, CloudFront',
  hasColumns: true,
  createParser,
};

function createParser(sink: RequestSink, reading: Reading): LineParser {
  let names: string[] | undefined;
  let reader: RowReader<string[]> | undefined;
  return {
    parse(text) {
      const line = text.trim();
      if (line === '') return;
      if (line[0] === '#') {
        // IIS writes the directives again when it restarts, and the fields may then be others.
        const listed = FIELDS_DIRECTIVE.exec(line)?.[1].split(/\s+/);
        if (listed) [names, reader] = [listed, undefined];
        return;
      }
      if (!names) throw new InputError('no #Fields line comes before this one; put it back');
      const row = split(text, names.length);
      reader ??= new RowReader(schemaOf(names), sink, reading);
      reader.read(row);
    },
  };
}

function split(line: string, width: number): string[] {
  const values = line.includes('\t') ? line.split('\t') : (line.match(VALUE) ?? []);
  const row = values.map((value) => value.trim().replace(/^"(.*)"$/, '$1'));
  if (row.length >= width && row.findLastIndex(Boolean) < width) return row;
  throw new InputError(`the line has ${countOf(row.length, 'field')} where #Fields names ${width}`);
}

/** The standard gives these names their meaning, so a made-up row can stand for the file's own. */
const TYPICAL: Record<string, string> = {
  'cs-method': 'GET',
  'cs-uri': '/',
  'cs-uri-stem': '/',
  'sc-status': '200',
};

function schemaOf(names: readonly string[]): Schema<string[]> {
  const fields = names.map((name, column) => ({ name, read: (row: string[]) => row[column] }));
  return {
    fields,
    sample: [names.map((name) => TYPICAL[name.toLowerCase()] ?? 'unknown')],
    isHttp: true,
    field(name, flag) {
      const field = fields.find((each) => isSameName(each.name, name));
      if (field) return field;
      const hint = flag === '--weight' ? ' (IIS logs sc-bytes only if told to)' : '';
      throw new InputError(
        `no field is named ${quote(name)}${hint}; give ${flag} one of: ${quoteAll(names)}`,
      );
    },
  };
}
