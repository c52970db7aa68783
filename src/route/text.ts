import { mustBe } from '../support/wording.js';
import { InvalidBodyError } from './errors.js';

/** A body or a cached value as text. Errors call it `name`. */
export function toText(value: unknown, name: string): string {
  if (['string', 'number', 'bigint', 'boolean'].includes(typeof value)) return String(value);
  if (!(value instanceof Uint8Array)) {
    throw new InvalidBodyError(mustBe(name, 'text, or UTF-8 in a Uint8Array', value));
  }
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(value);
  } catch (cause) {
    throw new InvalidBodyError(`${name} is not UTF-8. Decode it to a string first.`, { cause });
  }
}

/** Text in the form that `original` had: a string, a `Uint8Array` or a `Buffer`. */
export function inFormOf(original: unknown, text: string): string | Uint8Array {
  if (!(original instanceof Uint8Array)) return text;
  return (original.constructor as Uint8ArrayConstructor).from(new TextEncoder().encode(text));
}
