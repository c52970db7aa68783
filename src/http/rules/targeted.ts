// A targeted field (RFC 9213) has the directives of `Cache-Control`, but is a Dictionary of
// RFC 8941. So it is valid or not as a whole, and of a repeated directive the last counts.
import { Directives } from './directives.js';

const KEY = /[a-z*][a-z\d_.*-]*/.source;
const BARE_ITEM =
  /-?\d{1,12}\.\d{1,3}|-?\d{1,15}|"(?:[ !#-[\]-~]|\\["\\])*"|[A-Za-z*][\w!#$%&'*+.^`|~:/-]*|:[A-Za-z\d+/=]*:|\?[01]/
    .source;
const PARAMETERS = `(?:; *${KEY}(?:=(?:${BARE_ITEM}))?)*`;
const INNER_LIST = `\\( *(?:(?:${BARE_ITEM})${PARAMETERS}(?: +|(?=\\))))*\\)`;
const MEMBER = `(${KEY})(?:=(${BARE_ITEM}|${INNER_LIST}))?${PARAMETERS}(?:[ \\t]*,[ \\t]*(?!$)|$)`;

const TIMES = new Set(['max-age', 's-maxage', 'stale-while-revalidate', 'stale-if-error']);

/** The field's directives, or `undefined` if it is absent, empty or invalid. */
export function parseTargeted(field: string | undefined): Directives | undefined {
  const text = field?.trim();
  if (!text) return undefined;
  const values = new Map<string, string | undefined>();
  for (const member = new RegExp(MEMBER, 'y'); member.lastIndex < text.length; ) {
    const match = member.exec(text);
    if (!match) return undefined;
    const [, name, value] = match;
    // A value of the wrong type is not to be used (§2.1), and `?0` is false.
    const isUsable = TIMES.has(name) ? /^\d+$/.test(value ?? '') : value !== '?0';
    if (isUsable) values.set(name, value);
    else values.delete(name);
  }
  return new Directives(values);
}
