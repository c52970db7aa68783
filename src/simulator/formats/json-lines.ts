import { InputError } from '../errors.js';
import { quote, quoteAll } from '../text.js';
import { eachLine, type Key, type TextFormat } from './format.js';
import { keyFromText, parseWeight } from './values.js';

type JsonObject = Record<string, unknown>;

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.e+-]*)/gi;

export const jsonLines: TextFormat = {
  summary: 'a JSON object per line',
  hasColumns: true,
  createParser: (sink, { key = 'key', weight }) =>
    eachLine((line) => {
      const record = parseObject(line);
      sink.add(
        readKey(record, key, line),
        weight === undefined ? 1 : parseWeight(String(readField(record, weight, '--weight'))),
      );
    }),
};

function parseObject(line: string): JsonObject {
  let value: unknown;
  try {
    value = JSON.parse(line);
  } catch {
    // The parser's own message differs between Node versions, and quotes the line raw.
  }
  if (isObject(value) && !Array.isArray(value)) return value;
  const hint = line.startsWith('[') ? "; jq -c '.[]' turns an array into lines" : '';
  throw new InputError(`expected one whole JSON object but found ${quote(line)}${hint}`);
}

function readKey(record: JsonObject, path: string, line: string): Key {
  const value = readField(record, path, '--key');
  if (typeof value === 'string') return keyFromText(value);
  if (Number.isSafeInteger(value)) return value;
  // `JSON.parse` has rounded the number, so read the line again with its numbers in quotes.
  const quoted = line.replace(STRING_OR_NUMBER, (token, number) => (number ? `"${token}"` : token));
  return readKey(parseObject(quoted), path, quoted);
}

function readField(record: JsonObject, path: string, flag: string): string | number {
  const value = lookUp(record, path);
  if (typeof value === 'string' || typeof value === 'number') return value;
  if (value === undefined) {
    const fields = quoteAll(Object.keys(record));
    throw new InputError(`no field is named ${quote(path)}; give ${flag} one of: ${fields}`);
  }
  throw new InputError(`the field ${quote(path)} is neither a string nor a number`);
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
