import { ZSTDDecoder } from 'zstddec/stream';
import type { ByteStream } from './byte-stream.js';
import { cutOff, damaged } from './compression-errors.js';

/**
 * Decodes zstd with the reference decoder, compiled to WebAssembly. Its wrapper needs two things
 * from us. It pulls input synchronously, at most one chunk a step, so a chunk is always kept ready.
 * And it meets damage by repeating the failed step for ever. A sound step reads or writes at least
 * a byte, so more silent steps than the chunk has bytes can only be that.
 */
export async function* decodeZstd(input: ByteStream): AsyncGenerator<Uint8Array> {
  const decoder = new ZSTDDecoder();
  await decoder.init();

  let ready: Buffer | undefined;
  let silentStepsLeft = 0;
  function* chunks(): Generator<Buffer> {
    while (ready) {
      const chunk = ready;
      ready = undefined;
      silentStepsLeft = chunk.length;
      yield chunk;
    }
  }

  const steps = decoder.decodeStreaming(chunks());
  for (;;) {
    ready ??= await input.read();
    const output = takeStep(steps);
    if (!output) return;
    if (output.length > 0) yield output;
    else if (--silentStepsLeft < 0) {
      throw damaged('zstd', 'or needs a dictionary, or a window over 128 MiB');
    }
  }
}

function takeStep(steps: Generator<Uint8Array>): Uint8Array | undefined {
  try {
    return steps.next().value;
  } catch (error) {
    const endedInsideFrame = error instanceof Error && error.message.startsWith('Incomplete');
    throw endedInsideFrame ? cutOff('zstd') : error;
  }
}
