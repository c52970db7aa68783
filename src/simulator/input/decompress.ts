import { InputError } from '../errors.js';
import type { ByteStream } from './byte-stream.js';
import { decodeGzip } from './gzip.js';
import { decodeXz } from './xz.js';
import { decodeZstd } from './zstd.js';

// Signatures are matched against the start of the file in hexadecimal.
const DECODERS = [
  { signature: /^1f8b(08|$)/, decode: decodeGzip },
  { signature: /^fd37(7a585a00|7a585a$|7a58$|7a$|$)/, decode: decodeXz },
  { signature: /^(28b5(2ffd|2f$|$)|5.2a4d18)/, decode: decodeZstd },
];

const UNSUPPORTED = [
  { signature: /^425a683.314159265359/, kind: 'bzip2 data', fix: 'pipe it through bzcat' },
  { signature: /^04224d18/, kind: 'LZ4 data', fix: 'pipe it through lz4cat' },
  { signature: /^377abcaf271c/, kind: 'a 7z archive', fix: 'unpack it' },
  { signature: /^.{514}7573746172(00|202000)/, kind: 'a tar archive', fix: 'unpack it' },
  { signature: /^504b0304/, kind: 'a zip archive or a workbook', fix: 'unpack it or save as CSV' },
  { signature: /^d0cf11e0a1b11ae1/, kind: 'a workbook', fix: 'save it as CSV' },
  { signature: /^5041523115/, kind: 'a Parquet file', fix: 'export it as CSV' },
];

/** Enough to reach tar's signature, the furthest in. */
const SIGNATURE_BYTES = 265;

/** The stream's content, decompressed if its first bytes say that it is compressed. */
export async function* decompress(input: ByteStream): AsyncGenerator<Uint8Array> {
  const start = (await input.peek(SIGNATURE_BYTES)).toString('hex');
  const decoder = DECODERS.find(({ signature }) => signature.test(start));
  yield* decoder ? decoder.decode(input) : input;
}

/** Throws if `head` starts a kind of file that would otherwise be misread as a trace. */
export function refuseContainers(head: Buffer): void {
  const start = head.toString('hex', 0, SIGNATURE_BYTES);
  const match = UNSUPPORTED.find(({ signature }) => signature.test(start));
  if (match) throw new InputError(`this is ${match.kind}, which cannot be read; ${match.fix}`);
  if (DECODERS.some(({ signature }) => signature.test(start))) {
    throw new InputError('this file is compressed twice; undo the outer compression');
  }
}
