// Drizzle hands over what its driver returned, which may hold parsers, sockets and row classes that
// no store can keep. It reads only the rows back, and passes their JSON columns on to its caller.

import { isPlainObject } from '../support/kinds.js';

/** A copy of the part of a driver's result that Drizzle reads. */
export function copyResult(result: unknown): unknown {
  if (!Array.isArray(result)) {
    const { rows } = Object(result);
    return Array.isArray(rows) ? { rows: rows.map(copyRow) } : copy(result);
  }
  return isRowsAndColumns(result) ? [result[0].map(copyRow), []] : Array.from(result, copyRow);
}

/** mysql2 gives its rows, and then an instance of a class for each column. */
function isRowsAndColumns(result: unknown[]): result is [unknown[], unknown[]] {
  const [rows, columns] = result;
  const isPair = result.length === 2 && Array.isArray(rows) && Array.isArray(columns);
  return isPair && !isPlainObject(Object(columns[0])) && 'columnType' in Object(columns[0]);
}

/** A row of libSQL is an object whose indices and length are hidden properties. */
function copyRow(row: unknown): unknown {
  const length = Object.getOwnPropertyDescriptor(Object(row), 'length');
  const isList = typeof row === 'object' && length?.enumerable === false;
  return isList ? Array.from(row as ArrayLike<unknown>, copy) : copy(row);
}

function copy(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return Array.from(value, copy);
  if (value instanceof Date) return new Date(value);
  if (value instanceof ArrayBuffer) return value.slice(0);
  // A `Buffer`'s own `slice` does not copy.
  if (value instanceof Uint8Array) return Uint8Array.prototype.slice.call(value);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, copy(field)]));
}
