import { types } from 'node:util';

/** A fault in what the user gave us. The command prints its message and no stack trace. */
export class InputError extends Error {
  override readonly name = 'InputError';
  /** The line at fault, when it is not the one being read. */
  readonly line: number | undefined;

  constructor(message: string, line?: number) {
    super(message);
    this.line = line;
  }
}

const SYSTEM_CAUSES: Record<string, string> = {
  EACCES: 'permission denied',
  EISDIR: 'this is a directory, not a file',
  ENOENT: 'no such file or directory',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'part of the path is not a directory',
};

/** Says where a fault in the input or the file system happened. Any other error is ours, and is kept. */
export function locate(error: unknown, place: string, currentLine?: number): unknown {
  if (error instanceof InputError) {
    const line = error.line ?? currentLine;
    return new InputError(`${place}${line ? `, line ${line}` : ''}: ${error.message}`);
  }
  if (types.isNativeError(error) && 'syscall' in error && 'code' in error) {
    return new InputError(`${place}: ${SYSTEM_CAUSES[String(error.code)] ?? error.message}`);
  }
  return error;
}
