import { ifSupported } from './host-apis.js';
import { isError, tagOf } from './kinds.js';

const LONGEST_QUOTE = 80;

/** A value as an error message shows it: short, on one line, and without running its code. */
export function describe(value: unknown): string {
  switch (typeof value) {
    case 'string':
      return JSON.stringify(
        value.length > LONGEST_QUOTE ? `${value.slice(0, LONGEST_QUOTE)}…` : value,
      );
    case 'bigint':
      return `${value}n`;
    case 'function':
      return 'a function';
    case 'object':
      if (value === null) return 'null';
      return ifSupported(() => kindOf(value)) ?? 'an object';
    default:
      return String(value);
  }
}

function kindOf(value: object): string | undefined {
  if (Array.isArray(value)) return 'an array';
  const tag = tagOf(value);
  if (tag === 'Promise' || value instanceof Promise) return 'a promise';
  if (tag === 'Date') return 'a date';
  return tag === 'Map' ? 'a Map' : undefined;
}

/** The sentence for a value that is not what `name` takes. */
export function mustBe(name: string, expected: string, value: unknown): string {
  return `${name} must be ${expected}, but got ${describe(value)}.`;
}

/** What went wrong, as the end of a sentence about it. */
export function reasonOf(cause: unknown): string {
  const text = isError(cause) ? cause.message || cause.name : String(cause);
  return text.replace(/\.$/, '');
}

/** What to write in place of a word that is not one of `known`: its likely meaning, or the list. */
export function suggest(word: string, known: readonly string[]): string {
  const best = closest(word, known);
  return best === undefined ? `Use one of: ${known.join(', ')}.` : `Did you mean ${best}?`;
}

/** The one of `known` that `word` is a likely misspelling of, if any. */
export function closest(word: string, known: readonly string[]): string | undefined {
  let best: string | undefined;
  let bestDistance = Math.max(2, word.length / 3);
  for (const candidate of known) {
    if (Math.abs(candidate.length - word.length) > bestDistance) continue;
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (distance < bestDistance || (distance === bestDistance && best === undefined)) {
      best = candidate;
      bestDistance = distance;
    }
  }
  return best;
}

/** Whether two long words differ only in case, or in one letter. Short ones often do by right. */
export function isSlipOf(word: string, meant: string): boolean {
  return meant.length > 6 && editDistance(word.toLowerCase(), meant.toLowerCase()) <= 1;
}

function editDistance(from: string, to: string): number {
  let above = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let row = 0; row < from.length; row++) {
    const current = [row + 1];
    for (let column = 0; column < to.length; column++) {
      const substitution = above[column] + (from[row] === to[column] ? 0 : 1);
      current.push(Math.min(substitution, above[column + 1] + 1, current[column] + 1));
    }
    above = current;
  }
  return above[to.length];
}
