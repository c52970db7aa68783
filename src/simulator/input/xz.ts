import xz from 'xz-decompress';
import type { ByteStream } from './byte-stream.js';
import { cutOff, damaged, unsupported } from './compression-errors.js';

/** Decodes xz with XZ Embedded, compiled to WebAssembly. It joins streams and verifies their CRCs. */
export async function* decodeXz(input: ByteStream): AsyncGenerator<Uint8Array> {
  const source = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const chunk = await input.read();
      if (chunk) controller.enqueue(chunk);
      else controller.close();
    },
  });
  try {
    yield* new xz.XzReadableStream(source);
  } catch (error) {
    throw explain(error);
  }
}

/** The library's message ends with a value of XZ Embedded's `enum xz_ret`. */
function explain(error: unknown): unknown {
  switch (/error code (\d+)$/.exec(String(error))?.[1]) {
    case undefined:
      return error;
    case '3':
    case '4':
      return unsupported('xz', 'too large a dictionary');
    case '2':
    case '6':
      return unsupported('xz', 'a filter, or a check other than a CRC');
    case '8':
      return cutOff('xz');
    default:
      return damaged('xz', 'it fails its own checks');
  }
}
