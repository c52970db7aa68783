import type { InputError } from '../../errors.js';

/** A column of a table, or a field of a structured log. */
export interface Field<Row> {
  readonly name: string;
  /** `undefined` if the row has no text or number there. */
  read(row: Row): string | undefined;
}

/** What a format that names its fields knows of a file from its first rows. */
export interface Schema<Row> {
  readonly fields: readonly Field<Row>[];
  readonly sample: readonly Row[];
  /** Whether the fields go by number, so that only their values show what they are. */
  readonly isNumbered?: boolean;
  /** Whether the format itself says that the rows are HTTP requests. */
  readonly isHttp?: boolean;
  /** The field that the user named with `flag`. It may throw if there is none. */
  field(name: string, flag: string): Field<Row>;
  /** Says why a row has no value for a field, where rows can differ in their fields. */
  explain?(row: Row, name: string, flag: string): InputError;
  /** Throws if the text cannot be a key. */
  checkKey?(key: string): void;
}

export function isSameName(a: string, b: string): boolean {
  return a.normalize().toLowerCase() === b.normalize().toLowerCase();
}
