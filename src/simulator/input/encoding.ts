import type { Encoding } from '../../support/encoding.js';
import { InputError } from '../errors.js';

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
