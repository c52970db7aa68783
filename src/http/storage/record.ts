// The form in which a URL's responses go into a managed cache. It outlives processes and releases:
// to change it, add a format and keep reading this one.
import { isBytes } from '../recorder.js';
import { TOKEN } from '../rules/fields.js';
import type { Selector } from '../rules/vary.js';
import type { StoredResponse } from '../variant.js';

const FORMAT = 1;

/** What HTTP allows in a field value or a reason phrase. */
const FIELD_TEXT = /^[\t\x20-\x7e\x80-\xff]*$/;

type Row = readonly [
  status: number,
  statusText: string,
  fields: readonly (readonly [name: string, value: string])[],
  body: Uint8Array,
  selectors: readonly Selector[],
  requestedAt: number,
  receivedAt: number,
];

export type UrlRecord = readonly [format: typeof FORMAT, ...responses: Row[]];

export function toRecord(responses: readonly StoredResponse[]): UrlRecord {
  const rows = responses.map(
    ({ status, statusText, fields, body, selectors, requestedAt, receivedAt }): Row => [
      status,
      statusText,
      [...fields],
      body,
      selectors,
      requestedAt,
      receivedAt,
    ],
  );
  return [FORMAT, ...rows];
}

/** Whether a later release wrote it, as happens while a deployment rolls. */
export function isLaterFormat(value: unknown): boolean {
  return Array.isArray(value) && Number.isInteger(value[0]) && value[0] > FORMAT;
}

/** The responses in a record, or `undefined` if the value is not a sound one. */
export function fromRecord(value: unknown): StoredResponse[] | undefined {
  if (!Array.isArray(value) || value[0] !== FORMAT) return undefined;
  const rows: unknown[] = value.slice(1);
  if (!rows.every(isRow)) return undefined;
  return rows.map(([status, statusText, fields, body, selectors, requestedAt, receivedAt]) => ({
    status,
    statusText,
    fields: new Map(fields),
    body,
    selectors,
    requestedAt,
    receivedAt,
  }));
}

function isRow(row: unknown): row is Row {
  if (!Array.isArray(row)) return false;
  const [status, statusText, fields, body, selectors, requestedAt, receivedAt] = row;
  return (
    Number.isInteger(status) &&
    status >= 200 &&
    status <= 599 &&
    isText(statusText, FIELD_TEXT) &&
    isListOf(fields, ([name, value]) => isText(name, TOKEN) && isText(value, FIELD_TEXT)) &&
    isBytes(body) &&
    isListOf(selectors, (pair) => pair.length > 0 && pair.every((part) => isText(part, /^/))) &&
    Number.isFinite(requestedAt) &&
    Number.isFinite(receivedAt)
  );
}

function isText(value: unknown, form: RegExp): boolean {
  return typeof value === 'string' && form.test(value);
}

function isListOf(list: unknown, isSound: (member: unknown[]) => boolean): boolean {
  return Array.isArray(list) && list.every((member) => Array.isArray(member) && isSound(member));
}
