// The query parameters and cookies that do not count: `ignoreQuery` and `ignoreCookies`.
import { isReference } from '../support/checks.js';
import { mustBe } from '../support/wording.js';

export type NameTest = (name: string) => boolean;

/** Checks a list of names, patterns with `*`, and regular expressions. */
export function readNames(list: unknown, option: string): NameTest {
  if (!Array.isArray(list)) {
    throw new TypeError(mustBe(option, `an array of names or patterns, such as ['utm_*']`, list));
  }
  const tests = Array.from(list, (pattern: unknown): NameTest => {
    if (typeof pattern === 'string' && pattern !== '') {
      const parts = pattern.split('*');
      return (name) => matchesParts(name, parts);
    }
    // Unlike `test`, `search` keeps no state in a global expression.
    if (isRegExp(pattern)) return (name) => name.search(pattern) >= 0;
    const expected = `a name, a pattern such as 'utm_*' or a regular expression`;
    throw new TypeError(mustBe(`Each member of ${option}`, expected, pattern));
  });
  return (name) => tests.some((test) => test(name));
}

/** The URL without the ignored parameters. The others keep their order and spelling. */
export function withoutParameters(url: string, isIgnored: NameTest | undefined): string {
  if (!isIgnored || !url.includes('?')) return url;
  const start = url.indexOf('?');
  const pairs = url.slice(start + 1).split('&');
  const kept = pairs.filter((pair) => !isIgnored(decode(pair.split('=', 1)[0])));
  if (kept.length === pairs.length) return url;
  return url.slice(0, start) + (kept.length > 0 ? `?${kept.join('&')}` : '');
}

/** A `Cookie` field without the ignored cookies, or `undefined` if it has no others. */
export function withoutCookies(field: string, isIgnored: NameTest): string | undefined {
  const pairs = field.split(';').map((pair) => pair.trim());
  const kept = pairs.filter((pair) => !isIgnored(pair.split('=', 1)[0].trim()));
  return kept.length === pairs.length ? field : kept.filter(Boolean).join('; ') || undefined;
}

/** Whether the name is these parts with anything between them. It never backtracks. */
function matchesParts(name: string, parts: readonly string[]): boolean {
  const [first, last] = [parts[0], parts[parts.length - 1]];
  if (parts.length === 1) return name === first;
  let end = first.length;
  for (const part of parts.slice(1, -1)) {
    const at = name.indexOf(part, end);
    if (at < 0) return false;
    end = at + part.length;
  }
  return name.startsWith(first) && name.endsWith(last) && end <= name.length - last.length;
}

function isRegExp(value: unknown): value is RegExp {
  return isReference(value) && Symbol.search in value;
}

function decode(name: string): string {
  try {
    return decodeURIComponent(name.replaceAll('+', ' '));
  } catch {
    return name;
  }
}
