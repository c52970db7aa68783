import { parseCount } from './fields.js';

/** 2³¹ seconds, which stands for any longer time (RFC 9111 §1.2.2). */
export const LONGEST_TIME = 2 ** 31 * 1000;

const DIRECTIVE = /([^\s,="]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g;

/** A number of seconds as milliseconds, or `undefined` if it is not one. */
export function parseSeconds(text: string | undefined): number | undefined {
  const seconds = parseCount(text);
  return seconds === undefined ? undefined : Math.min(seconds * 1000, LONGEST_TIME);
}

/** The directives of a `Cache-Control` field, or of a field that takes its place. */
export class Directives {
  private readonly values: ReadonlyMap<string, string | undefined>;

  constructor(values: ReadonlyMap<string, string | undefined>) {
    this.values = values;
  }

  /** Of a repeated directive, the first counts (RFC 9111 §4.2.1). */
  static parse(field = ''): Directives {
    const values = new Map<string, string | undefined>();
    for (const [, spelling, quoted, bare] of field.matchAll(DIRECTIVE)) {
      const name = spelling.toLowerCase();
      if (!values.has(name)) values.set(name, quoted ?? bare);
    }
    return new Directives(values);
  }

  has(name: string): boolean {
    return this.values.has(name);
  }

  /** A directive's seconds as milliseconds: 0 if they are malformed, and `bare` if left out. */
  time(name: string, bare = 0): number | undefined {
    if (!this.values.has(name)) return undefined;
    const value = this.values.get(name);
    return value === undefined ? bare : (parseSeconds(value) ?? 0);
  }
}
