import { InputError } from '../errors.js';
import { LEFT_OUT } from '../remarks.js';
import { quote, quoteAll } from '../text.js';
import { RowReader } from './fields/row-reader.js';
import type { Field } from './fields/schema.js';
import { eachLine, type TextFormat } from './format.js';

type JsonObject = Record<string, unknown>;

interface Row {
  line: string;
  record: JsonObject;
}

const START_OF_JSON = /^(\{\s*("|$)|\[\s*(\{|$))/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.e+-]*)/gi;
/** Caddy logs a request again when it fails, or when it is passed to a proxy. */
const CADDY_REPEAT = /^http\.(?:log\.error|handlers\.)/;
/** Bounds on the search for fields, for records that use their data as names. */
const DEEPEST_FIELD = 6;
const MOST_FIELDS = 1000;

export const jsonLines: TextFormat = {
  summary: 'a JSON object per line: Caddy, Traefik, Cloudflare',
  hasColumns: true,
  recognises: (line) => START_OF_JSON.test(line),
  createParser(sink, reading, lines) {
    const sample = lines.flatMap((line) => parse(line.trim()) ?? []);
    const names = [...new Set(sample.flatMap(({ record }) => pathsIn(record)))];
    const fields = names.slice(0, MOST_FIELDS).map(field);
    const reader = new RowReader(
      { fields, sample, field, explain: explainWith(names) },
      sink,
      reading,
    );
    return eachLine((line) => {
      const row = parse(line);
      if (!row) {
        if (reading.isWrapped && line[0] !== '{') return sink.skip(LEFT_OUT.message);
        const hint = /^(\[|\{$)/.test(line)
          ? `; jq -c '${line[0] === '[' ? '.[]' : '.'}' puts each object on a line`
          : '';
        throw new InputError(`expected one whole JSON object but found ${quote(line)}${hint}`);
      }
      const { logger } = row.record;
      if (typeof logger === 'string' && CADDY_REPEAT.test(logger)) sink.skip(LEFT_OUT.message);
      else reader.read(row);
    });
  },
};

function parse(line: string): Row | undefined {
  try {
    const record: unknown = JSON.parse(line);
    return isObject(record) && !Array.isArray(record) ? { line, record } : undefined;
  } catch {
    // The parser's own message differs between Node versions, and quotes the line raw.
    return undefined;
  }
}

function field(name: string): Field<Row> {
  return {
    name,
    read({ line, record }) {
      const value = lookUp(record, name);
      if (typeof value === 'string') return value;
      if (typeof value !== 'number') return undefined;
      if (Number.isSafeInteger(value)) return String(value);
      // `JSON.parse` has rounded the number, so read the line again with its numbers in quotes.
      const quoted = line.replace(STRING_OR_NUMBER, (token, number) =>
        number ? `"${token}"` : token,
      );
      return lookUp(JSON.parse(quoted), name) as string;
    },
  };
}

/** `sampled` has the fields of the first lines, of which the one at fault may be a mere message. */
function explainWith(sampled: readonly string[]) {
  return ({ record }: Row, name: string, flag: string): InputError => {
    const value = lookUp(record, name);
    if (value === undefined) {
      if (sampled.includes(name)) {
        return new InputError(
          `no field is named ${quote(name)}, though other lines have one; keep only those, as with jq -c 'select(.${name})'`,
        );
      }
      const names = quoteAll(likeliestFirst([...new Set([...pathsIn(record), ...sampled])]));
      return new InputError(`no field is named ${quote(name)}; give ${flag} one of: ${names}`);
    }
    const inner = isObject(value) ? pathsIn(value, `${name}.`) : [];
    const hint =
      inner.length > 0 ? `; give ${flag} one of: ${quoteAll(likeliestFirst(inner))}` : '';
    return new InputError(`the field ${quote(name)} is neither a string nor a number${hint}`);
  };
}

/** A message has room for only so many names. */
function likeliestFirst(names: string[]): string[] {
  const isLikely = (name: string) => /key|ur[il]|path|size|bytes/i.test(name);
  return names.sort((a, b) => Number(isLikely(b)) - Number(isLikely(a)));
}

/** The paths to an object's strings and numbers. A list is entered at its first item alone. */
function pathsIn(object: JsonObject, prefix = '', depth = 1): string[] {
  const entries = Object.entries(Array.isArray(object) ? object.slice(0, 1) : object);
  return entries.flatMap(([name, value]) => {
    if (typeof value === 'string' || typeof value === 'number') return prefix + name;
    return isObject(value) && depth < DEEPEST_FIELD
      ? pathsIn(value, `${prefix}${name}.`, depth + 1)
      : [];
  });
}

/** A dot in `path` leads into a nested object, unless a field has that very name. */
function lookUp(value: unknown, path: string): unknown {
  if (!isObject(value)) return undefined;
  if (Object.hasOwn(value, path)) return value[path];
  const dot = path.indexOf('.');
  return dot < 0 ? undefined : lookUp(lookUp(value, path.slice(0, dot)), path.slice(dot + 1));
}

function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null;
}
