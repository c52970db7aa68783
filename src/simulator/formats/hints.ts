// Advice for a file in no known format. Taking each line of a log as a key would end in "no cache
// can help", so that is offered only for lines that could be keys.
import { operationOf } from './operations.js';

const TIME = /\d:\d\d:\d\d|^\[?\d{10,19}(?:\.\d+)?[\s,;|\]]/;
const LEADING_NUMBER = /^\d+(?:\.\d+)?(?=[\s,;|])/;
const WORD_SEPARATORS = /[\s,;|"]+/;

/** Whether most of these are text with a time in it, as the lines of a log are. */
export function haveTimes(texts: readonly string[]): boolean {
  const given = texts.map((text) => text.trim()).filter(Boolean);
  const timed = given.filter((text) => TIME.test(text) && /[\s,;|]/.test(text));
  return timed.length > given.length / 2 || startWithCounter(given);
}

/** A sequence number, or the time since the trace began. */
function startWithCounter(texts: readonly string[]): boolean {
  const counts = texts.map((text) => Number(LEADING_NUMBER.exec(text)?.[0]));
  const neverFall = counts.every((count, index) => count >= counts[Math.max(0, index - 1)]);
  return neverFall && counts[counts.length - 1] > counts[0];
}

export function couldBeKeys(lines: readonly string[]): boolean {
  const hasOperation = (line: string) => line.split(WORD_SEPARATORS).some(operationOf);
  const given = lines.filter((line) => line.trim() !== '');
  return !haveTimes(given) && given.filter(hasOperation).length <= given.length / 2;
}

/** A command that would print the key of each read, if the lines show where that is. */
export function extraction(lines: readonly string[]): string | undefined {
  for (const line of lines) {
    const words = line.trim().split(/\s+/);
    const verb = words.findIndex((word) => /^"?(get|read)"?$/i.test(word));
    if (verb < 0 || verb === words.length - 1) continue;
    const target = words.findIndex((word) => /^"?(\/|https?:\/\/)/.test(word));
    const key = target < 0 ? verb + 1 : target;
    return `awk '$${verb + 1} ~ /^${words[verb]}$/ { print $${key + 1} }' FILE | cortado simulate -`;
  }
  return undefined;
}
