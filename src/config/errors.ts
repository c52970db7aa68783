import { CortadoError } from '../support/errors.js';

/** What stands for a file's name in the origins of the defaults. */
export const BUILT_IN_FILE = 'built-in defaults';

/** A position in a configuration. Lines and columns count from 1. */
export interface Origin {
  /** `undefined` for text that was parsed without a file name. */
  readonly file: string | undefined;
  readonly line: number;
  readonly column: number;
}

/** Something wrong at one place in a configuration. */
export interface ConfigProblem extends Origin {
  /** The place, the cause and the fix, on one line. */
  readonly message: string;
}

/** A position in the form that editors and terminals turn into a link. */
export function formatOrigin({ file, line, column }: Origin): string {
  return file === undefined ? `line ${line}, column ${column}` : `${file}:${line}:${column}`;
}

/** Puts the place in front of a message. */
export function problemAt(origin: Origin, message: string): ConfigProblem {
  return { ...origin, message: `${formatOrigin(origin)}: ${message}` };
}

/** The base of every failure to read a configuration. */
export abstract class ConfigError extends CortadoError {
  /** The file at fault, if it is known. */
  readonly file: string | undefined;
  /** The line at fault, from 1, unless the fault is the whole file's. */
  readonly line: number | undefined;
  /** The column at fault, from 1, unless the fault is the whole file's. */
  readonly column: number | undefined;

  constructor(fault: { message: string } & Partial<Origin>, options?: { cause?: unknown }) {
    super(fault.message, options);
    this.file = fault.file;
    this.line = fault.line;
    this.column = fault.column;
  }
}

/** A file is missing, unreadable, not text or not local, or it includes itself. */
export class ConfigFileError extends ConfigError {
  override readonly name = 'ConfigFileError';
  readonly code = 'CORTADO_CONFIG_FILE';
}

/** The text is not HOCON. */
export class ConfigSyntaxError extends ConfigError {
  override readonly name = 'ConfigSyntaxError';
  readonly code = 'CORTADO_CONFIG_SYNTAX';
}

/** A substitution has no value or leads back to itself, or values that do not mix are joined. */
export class ConfigSubstitutionError extends ConfigError {
  override readonly name = 'ConfigSubstitutionError';
  readonly code = 'CORTADO_CONFIG_SUBSTITUTION';
}

/** The input is past a limit on size, depth or the growth of substitutions. */
export class ConfigLimitError extends ConfigError {
  override readonly name = 'ConfigLimitError';
  readonly code = 'CORTADO_CONFIG_LIMIT';
}

/** Settings are bad or in conflict or, with `strict`, unknown. The message has a line for each. */
export class ConfigSettingError extends ConfigError {
  override readonly name = 'ConfigSettingError';
  readonly code = 'CORTADO_CONFIG_SETTING';
  /** Everything that was found. The error's own position is the first one's. */
  readonly problems: readonly ConfigProblem[];

  constructor(problems: readonly ConfigProblem[]) {
    super({ ...problems[0], message: problems.map(({ message }) => message).join('\n') });
    this.problems = problems;
  }
}
