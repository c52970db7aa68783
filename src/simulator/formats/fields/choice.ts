import { InputError } from '../../errors.js';
import type { Remarks } from '../../remarks.js';
import { quote, quoteAll } from '../../text.js';
import type { Reading } from '../format.js';
import { Roles } from './roles.js';
import { type Field, isSameName, type Schema } from './schema.js';

/** The fields to read: those that the user named, and those that show their purpose. */
export interface Choice<Row> {
  /** The parts of the key. */
  keys: Field<Row>[];
  /** Whether the key is ours to put together, from `host`, the target and `query`. */
  isUrl: boolean;
  /** Whether the rows are HTTP requests, and count as those of an access log do. */
  isHttp: boolean;
  operation: Field<Row> | undefined;
  /** The one of `keys` or `operation` that is like `GET /a HTTP/1.1`. */
  requestLine: Field<Row> | undefined;
  host: Field<Row> | undefined;
  query: Field<Row> | undefined;
  status: Field<Row> | undefined;
  weight: Field<Row> | undefined;
  weighsBytes: boolean;
  repeats: Field<Row> | undefined;
}

const NAME_OF_BYTES = /bytes?(?![a-z])|bytes.?(sent|read)|(size|length)$/i;

export function choose<Row>(schema: Schema<Row>, reading: Reading, remarks: Remarks): Choice<Row> {
  const roles = new Roles(schema);
  const has = (name: string) => schema.fields.some((field) => isSameName(field.name, name));
  const isRequestLog = schema.isHttp || (roles.operation([]) ?? roles.requestLine) !== undefined;

  const url =
    reading.key === undefined && !has('key') && isRequestLog && !schema.isNumbered
      ? (roles.requestLine ?? roles.target)
      : undefined;
  const { key = 'key' } = reading;
  const names = has(key) ? [key] : key.split(/(?<=.), *(?=.)/);
  const keys = url ? [url] : names.map((name) => schema.field(name, '--key'));

  const keyLine = keys.find((field) => roles.holdsRequestLines(field));
  const hasTarget = keyLine !== undefined || keys.some((field) => roles.holdsTargets(field));
  const countsAll = reading.reads?.includes('all') === true;
  const named = countsAll ? undefined : chooseOperation(schema, roles, keys, reading, remarks);
  const requestLine = keyLine ?? (hasTarget && !named ? roles.requestLine : undefined);
  const operation = countsAll ? undefined : (named ?? requestLine);
  if (reading.reads && !countsAll && !operation) {
    const fields = quoteAll(schema.fields.map(({ name }) => name));
    throw new InputError(`--reads needs the operation's field; give --operation one of: ${fields}`);
  }

  const isByMethod = operation !== undefined && /method|verb/i.test(operation.name);
  const { status } = roles;
  const isHttp =
    !countsAll &&
    (hasTarget
      ? schema.isHttp === true || isByMethod || (status ?? requestLine) !== undefined
      : isByMethod && !!status);
  if (reading.noErrors && !(isHttp && status)) {
    throw new InputError('found no HTTP status among the fields; leave out --no-errors');
  }

  // `--weight bytes` means the response's size in every log of HTTP requests.
  const alias = reading.weight === 'bytes' && !has('bytes') && isHttp ? roles.bytes : undefined;
  const weight =
    alias ?? (reading.weight === undefined ? undefined : schema.field(reading.weight, '--weight'));
  if (weight && roles.isRequestSize(weight)) {
    const better = roles.bytes ? ` That is ${quote(roles.bytes.name)}.` : '';
    remarks.note(`${quote(weight.name)} is the size of the request, not of the response.${better}`);
  }

  return {
    keys,
    isUrl: url !== undefined,
    isHttp,
    operation,
    requestLine,
    host: hasTarget ? roles.host : undefined,
    query: hasTarget ? roles.query : undefined,
    status,
    weight,
    weighsBytes: weight !== undefined && NAME_OF_BYTES.test(weight.name),
    repeats: roles.repeats,
  };
}

function chooseOperation<Row>(
  schema: Schema<Row>,
  roles: Roles<Row>,
  keys: readonly Field<Row>[],
  { operation, reads }: Reading,
  remarks: Remarks,
): Field<Row> | undefined {
  if (operation !== undefined) {
    const field = schema.field(operation, '--operation');
    if (schema.sample.length === 0 || schema.sample.some((row) => field.read(row) !== undefined))
      return field;
    const fields = quoteAll(schema.fields.map(({ name }) => name));
    throw new InputError(
      `no field is named ${quote(operation)}; give --operation one of: ${fields}`,
    );
  }
  // `--key method,url` still counts only reads, but a key that happens to be "get" is no operation.
  const known = roles.operation(keys.length > 1 ? [] : keys);
  const { namedOperation } = roles;
  if (known || !namedOperation || keys[0].name === namedOperation.name) return known;
  if (reads) return namedOperation;
  remarks.note(
    `Every row counts as a read, since the values of ${quote(namedOperation.name)} are not known ` +
      'operations. If some are writes, name the others with --reads.',
  );
  return undefined;
}
