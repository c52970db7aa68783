import type { OriginHead } from './messages.js';
import { parseCount } from './rules/fields.js';

/** A whole body, or why there is none. */
export type Recording = Uint8Array | 'too-large' | 'cut-short';

/** Copies a body as it passes, since its writer may reuse a chunk, and reports once how it ended. */
export class Recorder {
  /** One buffer that doubles. A list of tiny chunks would take many times their size. */
  private buffer: Uint8Array | undefined = new Uint8Array();
  private size = 0;
  private readonly expectedSize: number | undefined;
  private readonly maximumSize: number;
  private readonly onEnd: (recording: Recording) => void;

  constructor(head: OriginHead, maximumSize: number, onEnd: (recording: Recording) => void) {
    const { fields, mayBeDecoded } = head;
    this.expectedSize = mayBeDecoded ? undefined : parseCount(fields.get('content-length'));
    this.maximumSize = maximumSize;
    this.onEnd = onEnd;
  }

  get isRecording(): boolean {
    return this.buffer !== undefined;
  }

  add(chunk: Uint8Array): void {
    if (!this.buffer) return;
    const size = this.size + chunk.length;
    if (size > this.maximumSize) {
      this.end('too-large');
      return;
    }
    if (size > this.buffer.length) {
      const larger = new Uint8Array(Math.min(Math.max(size, 2 * this.size), this.maximumSize));
      larger.set(this.buffer);
      this.buffer = larger;
    }
    this.buffer.set(chunk, this.size);
    this.size = size;
  }

  finish(): void {
    const { buffer, size, expectedSize = size } = this;
    if (!buffer) return;
    if (size !== expectedSize) this.end('cut-short');
    else this.end(size === buffer.length ? buffer : buffer.slice(0, size));
  }

  cancel(): void {
    if (this.buffer) this.end('cut-short');
  }

  private end(recording: Recording): void {
    this.buffer = undefined;
    this.onEnd(recording);
  }
}
