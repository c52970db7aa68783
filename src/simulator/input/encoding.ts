import { InputError } from '../errors.js';

/** `utf-8` also stands for the single-byte code pages, which `lines.ts` tells from it. */
export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** Control characters other than white space, and Ctrl-Z, with which DOS ends a file. */
const BINARY_CHARACTER = /(?![\t-\r\cZ])\p{Cc}/gu;
const ASCII_TEXT = /[\t-\r -~]/g;

/** The encoding of the file that starts with `head`, or `undefined` if it is not text. */
export function detectEncoding(head: Buffer): Encoding | undefined {
  const mark = head.toString('hex', 0, 4);
  if (mark === 'fffe0000' || mark === '0000feff') return undefined;
  if (mark.startsWith('efbbbf')) return 'utf-8';
  if (mark.startsWith('fffe')) return 'utf-16le';
  if (mark.startsWith('feff')) return 'utf-16be';

  // About a tenth of random bytes are control characters; a stray one does not make text binary.
  if (share(head.toString(), BINARY_CHARACTER) < 0.04) return 'utf-8';
  // Nearly any bytes are valid UTF-16, so without a mark it has to be mostly ASCII.
  return (['utf-16le', 'utf-16be'] as const).find(
    (encoding) => share(new TextDecoder(encoding).decode(head), ASCII_TEXT) > 0.7,
  );
}

function share(text: string, characters: RegExp): number {
  return (text.match(characters)?.length ?? 0) / Math.max(1, text.length);
}

/** Re-encodes UTF-16, so that lines are split and measured in one encoding. */
export async function* toUtf8(
  chunks: AsyncIterable<Buffer>,
  encoding: Encoding,
): AsyncGenerator<Buffer> {
  if (encoding === 'utf-8') return yield* chunks;
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (chunk?: Buffer): Buffer => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw new InputError(
        chunk ? 'the UTF-16 text is damaged' : 'the text ends inside a character; it is cut off',
      );
    }
  };
  for await (const chunk of chunks) yield decode(chunk);
  yield decode();
}
