import { finished } from 'node:stream/promises';
import { types } from 'node:util';
import { createGunzip } from 'node:zlib';
import type { ByteStream } from './byte-stream.js';
import { cutOff, damaged } from './compression-errors.js';

/** Deflate expands about a thousandfold at most, so this bounds the output held at once. */
const PIECE_BYTES = 16 * 1024;

/**
 * Decodes gzip with Node's zlib. That joins members by itself, but takes a zero byte after one for
 * the end of the file and drops the rest unread. So it is fed a piece at a time, and what it
 * leaves is looked at.
 */
export async function* decodeGzip(input: ByteStream): AsyncGenerator<Uint8Array> {
  try {
    do yield* decodeAdjacentMembers(input);
    while (await input.skipPadding());
  } catch (error) {
    if (!(types.isNativeError(error) && 'code' in error && String(error.code).startsWith('Z_'))) {
      throw error;
    }
    throw error.code === 'Z_BUF_ERROR' ? cutOff('gzip') : damaged('gzip', error.message);
  }
}

async function* decodeAdjacentMembers(input: ByteStream): AsyncGenerator<Uint8Array> {
  const output: Buffer[] = [];
  const gunzip = createGunzip({ chunkSize: 64 * 1024 }).on('data', (chunk) => output.push(chunk));
  try {
    for await (const chunk of input) {
      const piece = chunk.subarray(0, PIECE_BYTES);
      const consumedBefore = gunzip.bytesWritten;
      await new Promise((resolve, reject) => {
        // zlib never calls a write back when its data is bad.
        gunzip.removeAllListeners('error').on('error', reject).write(piece, resolve);
      });
      const consumed = gunzip.bytesWritten - consumedBefore;
      input.unread(chunk.subarray(consumed));
      yield* output.splice(0);
      if (consumed < piece.length) break;
    }
    await finished(gunzip.end());
    yield* output;
  } finally {
    gunzip.destroy();
  }
}
