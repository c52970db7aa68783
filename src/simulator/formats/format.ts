/** A whole number wherever a number holds it exactly; otherwise text. Equal keys are `===`. */
export type Key = number | string;

/** What a format reports each record to. */
export interface RequestSink {
  /** Whether weights are wanted. If not, any that are given are dropped. */
  readonly weighted: boolean;
  add(key: Key, weight?: number): void;
  /** Counts a well-formed record that is not a request to a cache. */
  skip(): void;
}

/** Where the key and the weight are, in the formats that name their fields. */
export interface Columns {
  /** The key's column or field. By default, the one named `key`. */
  key?: string | undefined;
  /** The weight's column or field. Naming one makes the trace weighted. */
  weight?: string | undefined;
  /** `false` for CSV with no header row, whose columns then go by number, from 1. */
  header?: boolean | undefined;
}

interface FormatBase {
  /** A few words for `--help`. */
  readonly summary: string;
  /** Whether the user chooses the columns. */
  readonly hasColumns?: true;
  /** What `--weight` calls the format's own weight, if it has one. */
  readonly weightName?: string;
  readonly weightedByDefault?: true;
}

export interface LineParser {
  /** Takes every line in turn, as it is in the file. */
  parse(line: string, lineNumber: number): void;
  /** Throws if the file may not end here. */
  end?(): void;
}

export interface TextFormat extends FormatBase {
  /** `sample` is the first lines of the file; the parser is given them again. */
  createParser(sink: RequestSink, columns: Columns, sample: readonly string[]): LineParser;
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
