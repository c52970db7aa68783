// The part of Camel's Simple language that names a value. An expression is parsed into paths once,
// and following a path reads own properties only.
import { fingerprint } from '../../memoize/fingerprint.js';
import { isReference } from '../../support/checks.js';
import { describe, mustBe, suggest } from '../../support/wording.js';
import type { Exchange } from '../exchange.js';

/** The property names that lead from an exchange to a value. */
type Path = readonly string[];

const ROOTS = new Map([
  ['body', 'body'],
  ['header', 'headers'],
  ['headers', 'headers'],
  ['exchangeProperty', 'properties'],
]);

const PLACEHOLDER = /\$\{([^{}]*)\}/;
const ROOT = /^(?:in\.)?(\w*)/;
/** `.name`, `?.name`, `[name]`, `['name']` or `["name"]`. */
const FIELD = /\??\.([\p{L}\p{M}\p{N}_$@:-]+)|\[(?:'([^']*)'|"([^"]*)"|([^\]'"]+))\]/guy;
const BARE_PATH = /^(?:body$|(?:body|headers?|exchangeProperty)[.[])/;

/**
 * Compiles an expression. A lone placeholder gives its value as it is; with text around it, the
 * result is a string. If any placeholder has no value, neither has the expression.
 */
export function parseExpression(source: string): (exchange: Exchange) => unknown {
  const pieces = source.split(PLACEHOLDER);
  const texts = pieces.filter((_, at) => at % 2 === 0);
  const paths = pieces.filter((_, at) => at % 2 === 1).map((path) => parsePath(path, source));
  if (texts.some((text) => text.includes('${')))
    throw refusal(source, 'A placeholder is not closed.');
  // Taken as a constant, it would give every exchange the first one's result.
  if (paths.length === 0 && (source === '' || BARE_PATH.test(source))) {
    throw refusal(source, `Write \${${source || 'body'}}.`);
  }

  if (paths.length === 1 && texts.join('') === '') return (exchange) => follow(paths[0], exchange);
  return (exchange) => {
    const values = paths.map((path) => follow(path, exchange));
    if (values.some((value) => value === undefined || value === null)) return undefined;
    return values.reduce<string>((key, value, at) => key + asText(value) + texts[at + 1], texts[0]);
  };
}

function parsePath(placeholder: string, source: string): Path {
  const text = placeholder.trim();
  const [head, word] = ROOT.exec(text) as RegExpExecArray;
  const root = ROOTS.get(word);
  if (root === undefined) {
    throw refusal(source, `It knows no ${describe(word)}. ${suggest(word, [...ROOTS.keys()])}`);
  }
  const path = [root];
  let end = head.length;
  for (const [whole, ...spellings] of text.slice(end).matchAll(FIELD)) {
    path.push(spellings.join(''));
    end += whole.length;
  }
  if (end < text.length) {
    const rest = describe(text.slice(end));
    throw refusal(source, `${rest} is not a field. For more than fields, use a function.`);
  }
  if (root !== 'body' && path.length === 1) throw refusal(source, `Name one, as in ${word}.id.`);
  return path;
}

function follow(path: Path, exchange: Exchange): unknown {
  let value: unknown = exchange[path[0] as keyof Exchange];
  for (const name of path.slice(1)) {
    if (!isReference(value) || !Object.hasOwn(value, name)) return undefined;
    value = value[name as keyof object];
  }
  return value;
}

/** `String` would give the same text for every object. */
function asText(value: unknown): string {
  return isReference(value) || typeof value === 'symbol' ? fingerprint(value) : String(value);
}

function refusal(source: string, fix: string): RangeError {
  return new RangeError(`${mustBe('key', `an expression such as \${header.id}`, source)} ${fix}`);
}
