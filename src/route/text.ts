import { nodeModule } from '../support/host-apis.js';
import { isBytes } from '../support/kinds.js';
import { mustBe } from '../support/wording.js';
import { InvalidBodyError } from './errors.js';

type Codecs = Pick<typeof globalThis, 'TextDecoder' | 'TextEncoder'>;

/** Jest's jsdom hides these globals. */
const codecs = (): Codecs =>
  typeof TextDecoder === 'function' ? globalThis : (nodeModule<Codecs>('util') ?? globalThis);

/** A body or a cached value as text. Errors call it `name`. */
export function toText(value: unknown, name: string): string {
  if (['string', 'number', 'bigint', 'boolean'].includes(typeof value)) return String(value);
  if (!isBytes(value)) {
    throw new InvalidBodyError(mustBe(name, 'text, or UTF-8 in a Uint8Array', value));
  }
  const decoder = new (codecs().TextDecoder)('utf-8', { fatal: true, ignoreBOM: true });
  try {
    return decoder.decode(value);
  } catch (cause) {
    throw new InvalidBodyError(`${name} is not UTF-8. Decode it to a string first.`, { cause });
  }
}

/** Text in the form that `original` had: a string, a `Uint8Array` or a `Buffer`. */
export function inFormOf(original: unknown, text: string): string | Uint8Array {
  if (!isBytes(original)) return text;
  return (original.constructor as Uint8ArrayConstructor).from(
    new (codecs().TextEncoder)().encode(text),
  );
}
