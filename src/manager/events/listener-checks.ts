import {
  checkBoolean,
  checkFunction,
  checkLimit,
  checkObject,
  checkOptionNames,
  checkSignal,
  checkSpelling,
} from '../../support/checks.js';
import { type CacheListener, HANDLERS } from './listener.js';

type Check = (value: unknown, label: string) => unknown;
type Fields = { [Name in keyof CacheListener<never, never>]?: unknown };

const HANDLER_NAMES = Object.values(HANDLERS);
const SELECTION_NAMES = ['filter', 'oldValueRequired', 'maxQueuedEvents'];
export const DELIVERY_NAMES = ['synchronous', ...SELECTION_NAMES];

export function checkListener(
  value: unknown,
  label: string,
  checkFilter: Check = checkFunction,
): void {
  const listener: Fields = checkObject(value, label, 'a listener object or a registry name');
  checkSpelling(listener, label, [...HANDLER_NAMES, ...DELIVERY_NAMES]);
  const handlers = HANDLER_NAMES.filter((name) => listener[name] !== undefined);
  if (handlers.length === 0) {
    throw new TypeError(`${label} has no handler. Give it one of: ${HANDLER_NAMES.join(', ')}.`);
  }
  for (const name of handlers) checkFunction(listener[name], `${label}.${name}`);
  checkDelivery(listener, label, checkFilter);
}

export function checkDelivery(
  delivery: object,
  label: string,
  checkFilter: Check = checkFunction,
): void {
  const fields: Fields = delivery;
  if (fields.filter !== undefined) checkFilter(fields.filter, `${label}.filter`);
  for (const name of ['synchronous', 'oldValueRequired'] as const) {
    if (fields[name] !== undefined) checkBoolean(fields[name], `${label}.${name}`);
  }
  if (fields.maxQueuedEvents !== undefined) {
    checkLimit(fields.maxQueuedEvents, `${label}.maxQueuedEvents`, 1);
  }
}

export function checkStreamOptions(options: { signal?: unknown }): void {
  checkOptionNames(options, 'events', ['signal', ...SELECTION_NAMES]);
  checkDelivery(options, 'options');
  checkSignal(options.signal);
}
