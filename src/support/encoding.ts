import { isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';

/** `utf-8` also stands for the single-byte code pages, which only decoding tells from it. */
export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** Control characters other than white space, and Ctrl-Z, with which DOS ends a file. */
const BINARY_CHARACTER = /(?![\t-\r\cZ])\p{Cc}/gu;
const LINE_BREAK = /\r\n?|\n/;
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

/**
 * Splits text at LF, CRLF or CR. A line that is not UTF-8 is read as Latin-1, a character per byte,
 * which keeps different texts different whichever code page they are really in.
 */
export function decodeLines(bytes: Buffer): string[] {
  if (isUtf8(bytes)) return bytes.toString().split(LINE_BREAK);
  return bytes
    .toString('latin1')
    .split(LINE_BREAK)
    .map((line) => {
      const lineBytes = Buffer.from(line, 'latin1');
      return isUtf8(lineBytes) ? lineBytes.toString() : line;
    });
}
