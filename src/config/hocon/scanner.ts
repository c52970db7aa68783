import { describe } from '../../support/wording.js';
import { ConfigSyntaxError, type Origin, problemAt } from '../errors.js';
import type { KeyPlace } from './tree.js';

/** HOCON's white space, less the line feed, which separates fields. */
const SPACES = String.raw`\p{Z}\t\v\f\r\x1c-\x1f\ufeff`;
const RESERVED = '$"{}[\\]:=,+#`^?!@*&\\\\';

const SPACE = new RegExp(`[${SPACES}]+`, 'uy');
const COMMENT = /(?:#|\/\/)[^\n]*/y;
const UNQUOTED = new RegExp(`[^${SPACES}${RESERVED}\\n/]+|/(?!/)`, 'uy');
/** The one place where a plus sign may stand outside quotes. */
const PLUS_EXPONENT = /-?\d+(?:\.\d*)?[eE]\+\d+/y;
const PLAIN_TEXT = /[ !#-[\]-\uffff]+/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const MULTILINE_END = /"{3,}/g;

/** One key of a path, and where it is written. */
export interface Segment extends KeyPlace {
  readonly key: string;
}

/** Reads HOCON's tokens from a text, and knows the line and column it is at. */
export class Scanner {
  private readonly text: string;
  private readonly file: string | undefined;
  private position = 0;
  private line = 1;
  private lineStart = 0;

  constructor(text: string, file: string | undefined) {
    // Line ends are made alike first, so that a multi-line string is the same from any editor.
    this.text = text.replace(/^\ufeff/, '').replace(/\r\n?/g, '\n');
    this.file = file;
  }

  /** The position of the next character. */
  get origin(): Origin {
    return { file: this.file, line: this.line, column: this.position - this.lineStart + 1 };
  }

  /** Whether all the text has been read. */
  get isAtEnd(): boolean {
    return this.position === this.text.length;
  }

  /** Whether `token` comes next. */
  sees(token: string): boolean {
    return this.text.startsWith(token, this.position);
  }

  /** Passes `token` if it comes next. */
  accept(token: string): boolean {
    if (!this.sees(token)) return false;
    this.position += token.length;
    return true;
  }

  /** Reads white space within the line. */
  readSpace(): string {
    return this.read(SPACE);
  }

  /** Passes white space, comments and line ends, and says whether there was a line end. */
  skipBlank(): boolean {
    const firstLine = this.line;
    for (;;) {
      this.readSpace();
      this.read(COMMENT);
      if (!this.accept('\n')) return this.line > firstLine;
      this.line++;
      this.lineStart = this.position;
    }
  }

  /** Reads text up to white space, a comment or a reserved character. It may be empty. */
  readUnquoted(): string {
    const start = this.position;
    this.read(PLUS_EXPONENT);
    while (this.read(UNQUOTED) !== '');
    return this.text.slice(start, this.position);
  }

  /** Passes `word` if it is the whole of the unquoted text that comes next. */
  acceptWord(word: string): boolean {
    const start = this.position;
    if (this.sees(word) && this.readUnquoted() === word) return true;
    this.position = start;
    return false;
  }

  /** Reads a string in single or triple quotation marks, if one comes next. */
  readQuoted(): string | undefined {
    if (!this.sees('"')) return undefined;
    const opening = this.origin;
    if (this.accept('"""')) return this.readMultiline(opening);
    const start = this.position++;
    while (this.read(PLAIN_TEXT) !== '' || this.read(ESCAPE) !== '');
    if (this.accept('"')) return JSON.parse(this.text.slice(start, this.position));

    if (this.isAtEnd || this.sees('\n')) this.fail('This string is never closed.', opening);
    if (this.sees('\\')) this.fail('This is not a JSON escape. Write \\\\ for a backslash.');
    return this.fail(`A string cannot hold ${this.describeNext()} as it is. Write the escape.`);
  }

  /** Reads keys joined by dots. Spaces inside belong to the keys; those after are dropped. */
  readPath(): Segment[] {
    const segments: Segment[] = [];
    let origin = this.origin;
    let key: string | undefined;
    const endKey = () => {
      if (key === undefined) this.fail('A key is missing beside this dot. Quote a literal dot.');
      segments.push({ key, origin, dotted: segments.length > 0 });
      key = undefined;
    };

    for (let space = ''; ; space = this.readSpace()) {
      const quoted = this.readQuoted();
      const start = this.origin;
      const text = quoted ?? this.readUnquoted();
      if (quoted === undefined && text === '') break;
      const [first, ...rest] = quoted === undefined ? text.split('.') : [text];
      if (quoted !== undefined || space + first !== '') key = (key ?? '') + space + first;
      let column = start.column + first.length + 1;
      for (const piece of rest) {
        endKey();
        origin = { ...start, column };
        column += piece.length + 1;
        if (piece !== '') key = piece;
      }
    }
    if (key === undefined && segments.length === 0) this.expected('a key');
    endKey();
    return segments;
  }

  /** Fails because something other than `what` comes next. */
  expected(what: string): never {
    const isReserved = /^[$:=+`^?!@*&\\]/.test(this.text.charAt(this.position));
    const fix = isReserved ? ' If it is part of a key or a value, put that in quotes.' : '';
    return this.fail(`Expected ${what}, but found ${this.describeNext()}.${fix}`);
  }

  /** Throws a syntax error. */
  fail(message: string, origin = this.origin): never {
    throw new ConfigSyntaxError(problemAt(origin, message));
  }

  private describeNext(): string {
    const next = this.text.codePointAt(this.position);
    if (next === undefined) return 'the end of the text';
    return this.sees('\n') ? 'the end of the line' : describe(String.fromCodePoint(next));
  }

  private readMultiline(opening: Origin): string {
    const start = this.position;
    MULTILINE_END.lastIndex = start;
    if (!MULTILINE_END.test(this.text)) this.fail('This """ string is never closed.', opening);
    this.position = MULTILINE_END.lastIndex;
    // Quotation marks before the last three are part of the string.
    const content = this.text.slice(start, this.position - 3);
    const lines = content.split('\n');
    this.line += lines.length - 1;
    if (lines.length > 1) this.lineStart = start + content.lastIndexOf('\n') + 1;
    return content;
  }

  private read(pattern: RegExp): string {
    pattern.lastIndex = this.position;
    const token = pattern.exec(this.text)?.[0] ?? '';
    this.position += token.length;
    return token;
  }
}
