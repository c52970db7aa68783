export interface Output {
  write(text: string): unknown;
  readonly isTTY?: boolean;
  readonly columns?: number;
}

/** The parts of `process` that a command uses, so that tests can run one in process. */
export interface Streams {
  readonly stdin: AsyncIterable<Uint8Array>;
  readonly stdout: Output;
  readonly stderr: Output;
}

export interface Command {
  /** One line for the list of commands. */
  readonly summary: string;
  run(args: readonly string[], streams: Streams): Promise<void>;
}

/** A command line that makes no sense, as opposed to a fault in the files it names. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}
