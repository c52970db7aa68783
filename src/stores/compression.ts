// The packed form that `compress` gives a record's value, as docs/store-formats.md describes it: a
// byte of flags, the length of the content, and the content, compressed if that pays.
import { Buffer } from 'node:buffer';
import { brotliCompressSync, brotliDecompressSync, constants } from 'node:zlib';
import {
  type Codec,
  decodeWithAttachments,
  defaultCodec,
  encodeWith,
  encodeWithAttachments,
} from './codec.js';

/** The most that a value may expand to, so that a few stored bytes cannot exhaust a reader. */
export const MAXIMUM_EXPANDED_BYTES = 64 * 2 ** 20;
const SMALLEST_TO_COMPRESS = 1_024;
/** Every read pays for expanding, which a smaller saving is not worth. */
const LEAST_SAVING = 1 / 8;
/** The event loop waits for this. On HTML, 1 beats deflate's fastest level in both size and time. */
const QUALITY = 1;

const COMPRESSED = 1;
/** The content is the length of the default codec's text, that text, and its binary data. */
const HAS_ATTACHMENTS = 2;
const LENGTH_BYTES = 4;
export const PACKED_HEADER_LENGTH = 1 + LENGTH_BYTES;

/** An encoded value. One that gains nothing by packing is just what the codec made of it. */
export interface EncodedValue {
  readonly content: Uint8Array | string;
  readonly isPacked: boolean;
}

export class TooLargeError extends RangeError {
  constructor(length: number) {
    super(
      `It expands to ${length} bytes, and the limit with compress is ${MAXIMUM_EXPANDED_BYTES}`,
    );
  }
}

export function packValue(codec: Codec, value: unknown): EncodedValue {
  const { content, flags } = contentOf(codec, value);
  const length = Buffer.byteLength(content);
  if (length > MAXIMUM_EXPANDED_BYTES) throw new TooLargeError(length);
  if (length >= SMALLEST_TO_COMPRESS) {
    const params = { [constants.BROTLI_PARAM_QUALITY]: QUALITY };
    const compressed = brotliCompressSync(content, { params });
    if (compressed.length <= length * (1 - LEAST_SAVING)) {
      return packed(flags | COMPRESSED, length, compressed);
    }
  }
  return flags === 0 ? { content, isPacked: false } : packed(flags, length, content as Uint8Array);
}

/** Throws for bytes that `packValue` did not make. */
export function unpackValue(codec: Codec, bytes: Buffer): unknown {
  const [flags] = bytes;
  if (bytes.length < PACKED_HEADER_LENGTH || flags > (COMPRESSED | HAS_ATTACHMENTS)) {
    throw new SyntaxError('The value is packed in no known form');
  }
  const length = expandedLengthOf(bytes);
  if (length > MAXIMUM_EXPANDED_BYTES) throw new TooLargeError(length);
  const stored = bytes.subarray(PACKED_HEADER_LENGTH);
  const content = flags & COMPRESSED ? expand(stored, length) : stored;
  if (content.length !== length) throw wrongLength(length);
  if (!(flags & HAS_ATTACHMENTS)) return codec.decode(content);
  const textEnd = LENGTH_BYTES + content.readUInt32BE(0);
  const text = content.toString('utf8', LENGTH_BYTES, textEnd);
  return decodeWithAttachments(text, content.subarray(textEnd));
}

export const expandedLengthOf = (bytes: Buffer) => bytes.readUInt32BE(1);

function contentOf(codec: Codec, value: unknown): { content: Uint8Array | string; flags: number } {
  if (codec !== defaultCodec) return { content: encodeWith(codec, value), flags: 0 };
  const { text, attachments } = encodeWithAttachments(value);
  if (attachments.length === 0) return { content: text, flags: 0 };
  const content = Buffer.concat([Buffer.alloc(LENGTH_BYTES), Buffer.from(text), ...attachments]);
  content.writeUInt32BE(Buffer.byteLength(text));
  return { content, flags: HAS_ATTACHMENTS };
}

function packed(flags: number, length: number, stored: Uint8Array): EncodedValue {
  const content = Buffer.concat([Buffer.alloc(PACKED_HEADER_LENGTH), stored]);
  content.writeUInt32BE(length, content.writeUInt8(flags));
  return { content, isPacked: true };
}

/** Stops at the stated length, whatever the stream holds. */
function expand(stored: Buffer, length: number): Buffer {
  try {
    return brotliDecompressSync(stored, { maxOutputLength: length });
  } catch (cause) {
    throw wrongLength(length, { cause });
  }
}

function wrongLength(length: number, options?: ErrorOptions): RangeError {
  return new RangeError(`It does not expand to the ${length} bytes that it states`, options);
}
