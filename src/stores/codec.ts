import { Buffer } from 'node:buffer';
import { DevalueError, parse, stringify } from 'devalue';
import { checkFunction, checkString } from '../support/checks.js';
import { builtInOf, isBytes, tagOf } from '../support/kinds.js';
import { describe, mustBe } from '../support/wording.js';

/** Turns values, and composite keys, into bytes and back. */
export interface Codec {
  /** Marks what it writes. A record made under another name is discarded, never decoded. */
  readonly name: string;
  /** Returns bytes, or text to be stored as UTF-8. Throws for what it cannot store. */
  encode(value: unknown): Uint8Array | string;
  /** Returns the value. Throws for bytes that it cannot read. */
  decode(bytes: Uint8Array): unknown;
}

type Reducers = Record<string, (value: unknown) => unknown>;
type Span = [offset: number, length: number];

const AS_JSON = 'j';
const AS_DEVALUE = 'd';
const LONE_SURROGATE = /\p{Surrogate}/gu;

/**
 * Keeps `Date`, `RegExp`, `URL`, `Map`, `Set`, `BigInt`, `Buffer`, typed arrays, `undefined`,
 * `NaN`, shared references and cycles. Refuses functions, symbols and instances of other classes.
 */
export const defaultCodec: Codec = {
  name: 'cortado',

  encode: (value) => toText(value, { Buffer: reduceBuffer }),

  decode(bytes) {
    const buffer = Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes);
    const form = String.fromCharCode(buffer[0]);
    const text = buffer.toString('utf8', 1);
    if (form === AS_JSON) return JSON.parse(text);
    if (form === AS_DEVALUE) return parse(text, { Buffer: reviveBuffer });
    throw new SyntaxError('The value is in no known form');
  },
};

/**
 * What the default codec writes, but with the value's binary data set apart. Where base64 would be,
 * the text has the data's offset and length among the `attachments` laid end to end.
 */
export function encodeWithAttachments(value: unknown): { text: string; attachments: Uint8Array[] } {
  const attachments: Uint8Array[] = [];
  let end = 0;
  const attach = (bytes: Uint8Array): Span => {
    attachments.push(bytes);
    end += bytes.length;
    return [end - bytes.length, bytes.length];
  };
  const text = toText(value, {
    Buffer: (part) => Buffer.isBuffer(part) && attach(part),
    ArrayBuffer: (part) => isArrayBuffer(part) && attach(new Uint8Array(part)),
  });
  return { text, attachments };
}

export function decodeWithAttachments(text: string, attachments: Uint8Array): unknown {
  // Each gets memory of its own, which neither shows nor holds on to the rest of the record.
  const copy = ([offset, length]: Span) => {
    const bytes = attachments.subarray(offset, offset + length);
    if (bytes.length !== length) throw new RangeError('Its binary data is cut short');
    return new Uint8Array(bytes).buffer;
  };
  return parse(text.slice(AS_DEVALUE.length), {
    Buffer: (span) => Buffer.from(copy(span)),
    ArrayBuffer: copy,
  });
}

/** What a codec makes of a value, checked, since the codec may be the application's. */
export function encodeWith(codec: Codec, value: unknown): Uint8Array | string {
  const encoded = codec.encode(value);
  if (typeof encoded === 'string' || isBytes(encoded)) return encoded;
  throw new TypeError(`codec.encode returned ${describe(encoded)}, not bytes or a string`);
}

export function checkCodec(codec: Codec): Codec {
  if (typeof codec !== 'object' || codec === null) {
    throw new TypeError(mustBe('codec', 'an object with name, encode and decode', codec));
  }
  checkString(codec.name, 'codec.name');
  checkFunction(codec.encode, 'codec.encode');
  checkFunction(codec.decode, 'codec.decode');
  return codec;
}

/** Most values are plain data, which the engine's own JSON handles several times as fast. */
function toText(value: unknown, reducers: Reducers): string {
  return survivesJson(value, new Set())
    ? AS_JSON + JSON.stringify(value)
    : AS_DEVALUE + devalue(value, reducers);
}

function survivesJson(value: unknown, seen: Set<object>): boolean {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return true;
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value !== 'object' || seen.has(value) || 'toJSON' in value) return false;
  seen.add(value);
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) {
    for (const item of value as unknown[]) if (!survivesJson(item, seen)) return false;
    return true;
  }
  if (prototype !== Object.prototype) return false;
  for (const name in value) if (!survivesJson(value[name as never], seen)) return false;
  return Object.getOwnPropertySymbols(value).length === 0;
}

function devalue(value: unknown, reducers: Reducers): string {
  try {
    const text = stringify(value, reducers, { operations: { tagOf: exactTagOf, viewInfo } });
    // UTF-8 has no bytes for half of a surrogate pair.
    return text.replace(LONE_SURROGATE, (half) => `\\u${half.charCodeAt(0).toString(16)}`);
  } catch (cause) {
    if (!(cause instanceof DevalueError)) throw cause;
    throw new TypeError(`value${cause.path} is ${kindOf(cause.value)}`, { cause });
  }
}

function kindOf(value: unknown): string {
  if (typeof value !== 'object' || value === null) return `a ${typeof value}`;
  const name = Object.getPrototypeOf(value)?.constructor?.name ?? 'Object';
  if (name !== 'Object') return `an instance of ${name || 'a class'}`;
  return 'an object with a prototype, a symbol key, a __proto__ key or a then method';
}

/** Has a subclass of `Map`, say, refused. It would come back as a mere `Map`. */
function exactTagOf(value: object): string {
  const tag = tagOf(value);
  const isOwnClass = tag.split('.').at(-1) === Object.getPrototypeOf(value)?.constructor?.name;
  return isOwnClass ? tag : (builtInOf(value) ?? 'Object');
}

function isArrayBuffer(value: unknown): value is ArrayBuffer {
  return tagOf(value) === 'ArrayBuffer' && exactTagOf(value as object) === 'ArrayBuffer';
}

/** Only what a view shows is stored: the rest of its buffer may be large, or someone else's. */
function viewInfo(view: ArrayBufferView & { length?: number }) {
  const { byteOffset, byteLength, length = byteLength } = view;
  const buffer =
    byteLength === view.buffer.byteLength
      ? view.buffer
      : view.buffer.slice(byteOffset, byteOffset + byteLength);
  return { buffer, byteOffset: 0, byteLength, length, bufferByteLength: byteLength };
}

// The text is wrapped because devalue takes a falsy result, such as '', for "not mine".
function reduceBuffer(value: unknown): [string] | false {
  return Buffer.isBuffer(value) && [value.toString('base64')];
}

function reviveBuffer([text]: [string]): Buffer {
  return Buffer.from(text, 'base64');
}
