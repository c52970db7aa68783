// `name=value` pairs with spaces between, as Heroku's router and many Go programs log.
import { InputError } from '../errors.js';
import { quote, quoteAll } from '../text.js';
import { RowReader } from './fields/row-reader.js';
import type { Field } from './fields/schema.js';
import { eachLine, type TextFormat } from './format.js';

type Row = Map<string, string>;

const PAIR = /(?:^| )([\w.-]+)=(?:"([^"\\]*(?:\\.[^"\\]*)*)"|([^" ]*)(?= |$))/g;
const THREE_PAIRS = /^(?:[\w.-]+=(?:"[^"\\]*(?:\\.[^"\\]*)*"|[^" ]*)(?: +|$)){3}/;

export const logfmt: TextFormat = {
  summary: 'name=value pairs with spaces between',
  hasColumns: true,
  recognises: (line) => THREE_PAIRS.test(line),
  createParser(sink, reading, lines) {
    const sample = lines.map((line) => parse(line.trim()));
    const field = (name: string): Field<Row> => ({ name, read: (row) => row.get(name) });
    const fields = [...new Set(sample.flatMap((row) => [...row.keys()]))].map(field);
    const explain = (row: Row, name: string, flag: string) =>
      new InputError(
        `no field is named ${quote(name)}; give ${flag} one of: ${quoteAll([...row.keys()])}`,
      );
    const reader = new RowReader({ fields, sample, field, explain }, sink, reading);
    return eachLine((line) => reader.read(parse(line)));
  },
};

function parse(line: string): Row {
  return new Map(
    Array.from(line.matchAll(PAIR), ([, name, quoted, bare]) => [name, quoted ?? bare]),
  );
}
