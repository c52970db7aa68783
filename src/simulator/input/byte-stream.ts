/** Chunks of bytes, with the look-ahead that telling a file's kind from its content needs. */
export class ByteStream implements AsyncIterable<Buffer> {
  readonly #source: AsyncIterator<Uint8Array>;
  readonly #putBack: Buffer[] = [];

  constructor(source: AsyncIterable<Uint8Array>) {
    this.#source = source[Symbol.asyncIterator]();
  }

  /** The next chunk, which is never empty, or `undefined` at the end. */
  async read(): Promise<Buffer | undefined> {
    if (this.#putBack.length > 0) return this.#putBack.pop();
    for (;;) {
      const { done, value } = await this.#source.next();
      if (done) return undefined;
      if (value.length > 0) return Buffer.from(value.buffer, value.byteOffset, value.length);
    }
  }

  /** Makes `chunk` the next thing read. */
  unread(chunk: Buffer): void {
    if (chunk.length > 0) this.#putBack.push(chunk);
  }

  /** The next `length` bytes, or all that are left, without consuming them. */
  async peek(length: number): Promise<Buffer> {
    const chunks: Buffer[] = [];
    let available = 0;
    while (available < length) {
      const chunk = await this.read();
      if (!chunk) break;
      chunks.push(chunk);
      available += chunk.length;
    }
    this.#putBack.push(...chunks.toReversed());
    return Buffer.concat(chunks, Math.min(length, available));
  }

  /** Consumes zero bytes, with which archivers pad a file. Returns whether anything follows. */
  async skipPadding(): Promise<boolean> {
    for await (const chunk of this) {
      const start = chunk.findIndex((byte) => byte !== 0);
      if (start < 0) continue;
      this.unread(chunk.subarray(start));
      return true;
    }
    return false;
  }

  /** Releases the source. Leaving a loop over the stream does not, so that another can go on. */
  async close(): Promise<void> {
    await this.#source.return?.();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    for (let chunk = await this.read(); chunk; chunk = await this.read()) yield chunk;
  }
}
