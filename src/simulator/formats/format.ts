import type { Remarks } from '../remarks.js';

/** A whole number wherever a number holds it exactly; otherwise text. Equal keys are `===`. */
export type Key = number | string;

/** What a format reports each record to. */
export interface RequestSink {
  /** Whether weights are wanted. If not, any that are given are dropped. */
  readonly weighted: boolean;
  /** Set by a format that knows its weights to be bytes. */
  weighsBytes: boolean;
  readonly remarks: Remarks;
  add(key: Key, weight?: number): void;
  /** Makes the key's next request a miss. */
  remove(key: Key): void;
  /** Counts a well-formed record that is not a request to a cache. */
  skip(reason: string, operation?: string): void;
}

/** What the user says of a trace's fields. */
export interface Columns {
  /** The key's column or field. Commas join several. By default `key`, or a request's URL. */
  key?: string | undefined;
  /** The weight's column or field. Naming one makes the trace weighted. */
  weight?: string | undefined;
  /** `false` for CSV with no header row, whose columns then go by number, from 1. */
  header?: boolean | undefined;
  /** The operation's column or field. By default it is told from the names and values. */
  operation?: string | undefined;
  /** The operations that count as requests, or `all`. By default, those known to be reads. */
  reads?: readonly string[] | undefined;
  /** Leaves out the HTTP requests that were answered with an error. */
  noErrors?: boolean | undefined;
}

export interface Reading extends Columns {
  /** Whether the lines came through syslog or a container, with whatever else was printed. */
  isWrapped?: boolean;
}

interface FormatBase {
  /** A few words for `--help`. */
  readonly summary: string;
  /** Whether the user chooses the columns. */
  readonly hasColumns?: true;
  /** What `--weight` calls the format's own weight, if it has one. */
  readonly weightName?: string;
  /** Whether `--weight` also takes a field's number. */
  readonly hasNumberedWeights?: true;
  /** Whether it is a log of HTTP requests in fields of a fixed order. */
  readonly isHttp?: true;
  readonly weightedByDefault?: true;
}

export interface LineParser {
  /** Takes every line in turn, as it is in the file. */
  parse(line: string, lineNumber: number): void;
  /** Throws if the file may not end here. */
  end?(): void;
}

export interface TextFormat extends FormatBase {
  /** For a log, whether a line without the space around it is in this format. */
  recognises?(line: string): boolean;
  /** `sample` is the first lines of the file; the parser is given them again. */
  createParser(sink: RequestSink, reading: Reading, sample: readonly string[]): LineParser;
}

export interface BinaryFormat extends FormatBase {
  readonly recordBytes: number;
  readRecord(bytes: Buffer, offset: number, sink: RequestSink): void;
}

export type Format = TextFormat | BinaryFormat;

/** A parser for formats in which blank lines, and space around a line, mean nothing. */
export function eachLine(parse: LineParser['parse']): LineParser {
  return {
    parse(line, lineNumber) {
      // Trimming also drops byte-order marks, which `cat` leaves in the middle of a trace.
      const trimmed = line.trim();
      if (trimmed !== '') parse(trimmed, lineNumber);
    },
  };
}
