import { decodeLines } from '../../support/encoding.js';
import { InputError } from '../errors.js';
import { formatCount } from '../text.js';

/** Without a limit, a file with no line breaks would be read whole into memory. */
export const MAXIMUM_LINE_BYTES = 1024 * 1024;

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

/** Splits bytes at LF, CRLF or CR, and yields every line, blank ones too, a chunk's worth at a time. */
export async function* readLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<string[]> {
  let unfinished: Buffer = Buffer.alloc(0);
  let linesRead = 0;
  const split = (bytes: Buffer): string[] => {
    const lines = decodeLines(bytes);
    if (lines.at(-1) === '') lines.pop();
    for (const line of lines) checkLine(line, ++linesRead);
    return lines;
  };

  for await (const chunk of chunks) {
    const bytes = Buffer.concat([unfinished, chunk]);
    // A CR at the very end waits, since the next chunk may start with its LF.
    const lastBreak = Math.max(
      bytes.lastIndexOf(LINE_FEED),
      bytes.subarray(0, -1).lastIndexOf(CARRIAGE_RETURN),
    );
    unfinished = bytes.subarray(lastBreak + 1);
    yield split(bytes.subarray(0, lastBreak + 1));
    if (unfinished.length > MAXIMUM_LINE_BYTES + 1) throw tooLong(linesRead + 1);
  }
  const endsWithControlZ = unfinished.at(-1) === 0x1a;
  yield split(endsWithControlZ ? unfinished.subarray(0, -1) : unfinished);
}

function checkLine(line: string, lineNumber: number): void {
  const mayBeTooLong = line.length * 3 > MAXIMUM_LINE_BYTES;
  if (mayBeTooLong && Buffer.byteLength(line) > MAXIMUM_LINE_BYTES) throw tooLong(lineNumber);
  if (line.includes('\0')) {
    throw new InputError('found a zero byte; the file is damaged or is not text', lineNumber);
  }
}

function tooLong(lineNumber: number): InputError {
  const limit = formatCount(MAXIMUM_LINE_BYTES);
  return new InputError(`the line is longer than the limit of ${limit} bytes`, lineNumber);
}
