// The form in which a URL's responses go into a named cache. It outlives processes and releases:
// to change it, add a format and keep reading these. Format 2 adds an eighth member to a row. A
// record that needs none is written as format 1, which every release reads.

import { isBytes } from '../../support/kinds.js';
import { NO_EDITS } from '../edits.js';
import type { PayloadType } from '../messages.js';
import { TOKEN } from '../rules/fields.js';
import type { Selector } from '../rules/vary.js';
import type { StoredResponse } from '../variant.js';

/** What HTTP allows in a field value or a reason phrase. */
const FIELD_TEXT = /^[\t\x20-\x7e\x80-\xff]*$/;

type Pairs = readonly (readonly [name: string, value: string])[];

type Extension = readonly [
  scope: string,
  premises: Pairs,
  appended: readonly string[],
  removed: readonly string[],
  frontPolicy: Pairs,
  payload: PayloadType | '',
];

type Row = readonly [
  status: number,
  statusText: string,
  fields: Pairs,
  body: Uint8Array,
  selectors: readonly Selector[],
  requestedAt: number,
  receivedAt: number,
  extension?: Extension,
];

export type UrlRecord = readonly [format: number, ...responses: Row[]];

const NO_EXTENSION: Extension = ['', [], [], [], [], ''];

export function toRecord(responses: readonly StoredResponse[]): UrlRecord {
  const rows = responses.map(toRow);
  return [rows.some((row) => row[7]) ? 2 : 1, ...rows];
}

/** Whether a later release may have written a record that cannot be read, as happens while a deployment rolls. */
export function isLaterFormat(value: unknown): boolean {
  return Array.isArray(value) && Number.isInteger(value[0]) && value[0] > 1;
}

/** The responses in a record, or `undefined` if the value is not a sound one. */
export function fromRecord(value: unknown): StoredResponse[] | undefined {
  if (!Array.isArray(value) || (value[0] !== 1 && value[0] !== 2)) return undefined;
  const rows: unknown[] = value.slice(1);
  return rows.every(isRow) ? rows.map(fromRow) : undefined;
}

function toRow(response: StoredResponse): Row {
  const { status, statusText, fields, body, selectors, requestedAt, receivedAt } = response;
  const { scope, edits, frontPolicy, payload = '' } = response;
  const { premises, appended, removed } = edits;
  const row = [status, statusText, [...fields], body, selectors, requestedAt, receivedAt] as const;
  const extension = [
    scope,
    [...premises],
    [...appended],
    [...removed],
    [...frontPolicy],
    payload,
  ] as const;
  return extension.some((part) => part.length > 0) ? [...row, extension] : row;
}

function fromRow(row: Row): StoredResponse {
  const [status, statusText, fields, body, selectors, requestedAt, receivedAt, extension] = row;
  const [scope, premises, appended, removed, frontPolicy, payload] = extension ?? NO_EXTENSION;
  return {
    status,
    statusText,
    fields: new Map(fields),
    body,
    selectors,
    requestedAt,
    receivedAt,
    scope,
    edits: extension ? { premises: new Map(premises), appended, removed } : NO_EDITS,
    frontPolicy: new Map(frontPolicy),
    payload: payload || undefined,
  };
}

function isRow(row: unknown): row is Row {
  if (!Array.isArray(row)) return false;
  const [status, statusText, fields, body, selectors, requestedAt, receivedAt, extension] = row;
  return (
    Number.isInteger(status) &&
    status >= 200 &&
    status <= 599 &&
    isText(statusText, FIELD_TEXT) &&
    isPairs(fields) &&
    isBytes(body) &&
    isListOf(selectors, (pair) => pair.length > 0 && pair.every((part) => isText(part, /^/))) &&
    Number.isFinite(requestedAt) &&
    Number.isFinite(receivedAt) &&
    (extension === undefined || isExtension(extension))
  );
}

function isExtension(extension: unknown): boolean {
  if (!Array.isArray(extension)) return false;
  const [scope, premises, appended, removed, frontPolicy, payload] = extension;
  const isNames = (list: unknown) =>
    Array.isArray(list) && list.every((name) => isText(name, TOKEN));
  return (
    typeof scope === 'string' &&
    [premises, frontPolicy].every(isPairs) &&
    [appended, removed].every(isNames) &&
    isText(payload, /^(?:text|bytes|none|)$/)
  );
}

function isPairs(list: unknown): boolean {
  return isListOf(list, ([name, value]) => isText(name, TOKEN) && isText(value, FIELD_TEXT));
}

function isText(value: unknown, form: RegExp): boolean {
  return typeof value === 'string' && form.test(value);
}

function isListOf(list: unknown, isSound: (member: unknown[]) => boolean): boolean {
  return Array.isArray(list) && list.every((member) => Array.isArray(member) && isSound(member));
}
