import { createReadStream } from 'node:fs';
import { access, constants } from 'node:fs/promises';
import type { TraceBatch, TraceOptions } from './batch.js';
import { InputError, locate } from './errors.js';
import { readFile } from './read-file.js';

/** What to call a path in messages and reports. */
export function displayName(path: string): string {
  return path === '-' ? 'standard input' : path;
}

/**
 * Streams the requests of several files, in order, as one trace. `-` is standard input.
 * Bad input throws an {@link InputError} that names the file, the line and the cause.
 *
 * ```ts
 * for await (const { keys, weights } of readTrace(['io.csv.gz'], { key: 'lbn' })) replay(keys);
 * ```
 */
export async function* readTrace(
  paths: readonly string[],
  options: TraceOptions = {},
  standardInput?: AsyncIterable<Uint8Array>,
): AsyncGenerator<TraceBatch> {
  // A mistyped last name should not wait for the first files to be read.
  for (const path of paths.filter((path) => path !== '-')) {
    await access(path, constants.R_OK).catch((error) => Promise.reject(locate(error, path)));
  }

  let weighted: boolean | undefined;
  for (const path of paths) {
    const source = path === '-' ? (standardInput ?? process.stdin) : createReadStream(path);
    for await (const batch of readFile(displayName(path), source, options)) {
      weighted ??= batch.weights !== undefined;
      if (weighted !== (batch.weights !== undefined)) {
        throw new InputError(
          `${displayName(path)}: only some of the files have weights; add --unweighted`,
        );
      }
      yield batch;
    }
  }
}
