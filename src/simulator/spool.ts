import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { locate } from './errors.js';

/** Blocks of bytes to be read back many times: in memory up to a limit, then in a temporary file. */
export class Spool {
  readonly #inMemory: ArrayBufferLike[] = [];
  readonly #lengthsOnDisk: number[] = [];
  #memoryLeft: number;
  #file: number | undefined;

  constructor(memoryBytes = 32 * 1024 * 1024) {
    this.#memoryLeft = memoryBytes;
  }

  append(block: ArrayBufferLike): void {
    this.#memoryLeft -= block.byteLength;
    if (this.#memoryLeft >= 0) {
      this.#inMemory.push(block);
      return;
    }
    try {
      this.#file ??= openUnnamedFile();
      writeFileSync(this.#file, new Uint8Array(block));
    } catch (error) {
      throw locate(error, `cannot keep a long trace in ${tmpdir()} (TMPDIR chooses the place)`);
    }
    this.#lengthsOnDisk.push(block.byteLength);
  }

  *blocks(): Generator<ArrayBufferLike> {
    yield* this.#inMemory;
    if (this.#file === undefined) return;
    let position = 0;
    for (const length of this.#lengthsOnDisk) {
      const block = new Uint8Array(length);
      if (readSync(this.#file, block, 0, length, position) !== length) {
        throw new Error('The temporary file is shorter than what was written to it');
      }
      position += length;
      yield block.buffer;
    }
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }
}

/** With its name gone, the system reclaims the file however the process ends. */
function openUnnamedFile(): number {
  const path = join(tmpdir(), `cortado-${randomUUID()}`);
  const file = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return file;
}
