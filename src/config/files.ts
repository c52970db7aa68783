import { readFileSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { TextDecoder } from 'node:util';
import { decodeLines, detectEncoding } from '../support/encoding.js';
import { ConfigFileError, ConfigLimitError, type Origin, problemAt } from './errors.js';
import { LIMITS, pastLimit } from './limits.js';

const URL_START = /^(?:file:|[a-z][a-z\d+.-]+:\/\/)/i;
const MOST_BYTES_PER_CHARACTER = 3;
/** Ctrl-Z, with which DOS ends a file. */
const END_OF_FILE_MARK = /\cZ$/;

/** Says why a file cannot be read. `includedAt` is the statement that asked for it, if one did. */
export function cannotRead(
  file: string,
  reason: string,
  includedAt?: Origin,
  options?: ErrorOptions,
): ConfigFileError {
  const message = `Cannot read ${file}: ${reason}.`;
  const fault = includedAt ? problemAt(includedAt, message) : { file, message };
  return new ConfigFileError(fault, options);
}

/** The path that a path or a `file:` URL stands for. Any other URL is refused. */
export function toLocalPath(location: string | URL, includedAt?: Origin): string {
  if (typeof location === 'string' && !URL_START.test(location)) return location;
  try {
    return fileURLToPath(String(location));
  } catch (cause) {
    throw cannotRead(String(location), 'only local files are read', includedAt, { cause });
  }
}

/** A file's text, or `undefined` if there is no such file. */
export function readText(file: string, includedAt?: Origin): string | undefined {
  let bytes: Buffer;
  try {
    // Asked first, because reading a pipe or a device might never end.
    const stats = statSync(file);
    if (!stats.isFile()) {
      const kind = stats.isDirectory() ? 'a directory' : 'a pipe or a device';
      throw cannotRead(file, `it is ${kind}, not a file`, includedAt);
    }
    if (stats.size > LIMITS.size.most * MOST_BYTES_PER_CHARACTER) {
      throw new ConfigLimitError({ file, message: `${file}: ${pastLimit('size')}` });
    }
    bytes = readFileSync(file);
  } catch (cause) {
    if (cause instanceof ConfigFileError || cause instanceof ConfigLimitError) throw cause;
    const { code, message } = cause as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
    const reason = code === 'EACCES' ? 'permission denied' : message;
    throw cannotRead(file, reason, includedAt, { cause });
  }

  const text = decode(bytes);
  if (text === undefined || text.includes('\0')) {
    throw cannotRead(file, 'it is damaged, or is not UTF-8, UTF-16 or Latin-1 text', includedAt);
  }
  return text.replace(END_OF_FILE_MARK, '');
}

function decode(bytes: Buffer): string | undefined {
  const encoding = detectEncoding(bytes);
  if (encoding === undefined) return undefined;
  if (encoding === 'utf-8') return decodeLines(bytes).join('\n');
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}
