import type { Output } from './command.js';

const REDRAW_MILLISECONDS = 100;
const BAR_WIDTH = 20;
const CLEAR_LINE = '\r\u001b[K';

/** One line that is redrawn in place on a terminal. A file or a pipe gets nothing. */
export class ProgressLine {
  readonly #output: Output;
  readonly #isEnabled: boolean;
  #lastDrawn = Number.NEGATIVE_INFINITY;

  constructor(output: Output) {
    this.#output = output;
    this.#isEnabled = output.isTTY === true && process.env.TERM !== 'dumb';
  }

  /** `done`, from 0 to 1, adds a bar. */
  show(text: string, done?: number): void {
    if (!this.#isEnabled || performance.now() - this.#lastDrawn < REDRAW_MILLISECONDS) return;
    this.#lastDrawn = performance.now();
    const line = done === undefined ? text : `${drawBar(done)} ${text}`;
    // A line that wrapped could not be erased.
    this.#output.write(CLEAR_LINE + line.slice(0, (this.#output.columns || 80) - 1));
  }

  clear(): void {
    if (this.#isEnabled) this.#output.write(CLEAR_LINE);
    this.#lastDrawn = Number.NEGATIVE_INFINITY;
  }
}

function drawBar(done: number): string {
  const bar = '█'.repeat(Math.round(done * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
  return `${bar} ${String(Math.floor(done * 100)).padStart(3)}%`;
}
