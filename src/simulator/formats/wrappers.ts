// What carries a log may wrap each of its lines: syslog, Docker, Kubernetes, a log shipper.
import { InputError } from '../errors.js';
import { MAXIMUM_LINE_BYTES } from '../input/lines.js';

/** Gives a line's own text, or '' if that goes on in the next line. */
export type Unwrap = (line: string) => string;

const ISO_TIME = String.raw`\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-][\d:]+)`;
const SYSLOG_TIME = String.raw`(?:[A-Z][a-z]{2} +\d\d? [\d:]{8}|${ISO_TIME})`;
const PREFIX = new RegExp(
  `^(?:${[
    // Syslog by RFC 5424, then by RFC 3164 and as daemons write it to a file.
    String.raw`<\d+>1 (?:\S+ ){5}(?:-|(?:\[[^\]]*\])+) `,
    String.raw`(?:<\d+>)?${SYSLOG_TIME} (?:\S+ )?[^\s:]+: `,
    // A Kubernetes node's files, in which P marks a part of a line.
    `${ISO_TIME} std(?:out|err) ([FP])(?: |$)`,
    // Caddy's console format, in which JSON follows the time, level, logger and message.
    String.raw`[^\t]+\t\S+\thttp\.log\.access\S*\t[^\t]*\t`,
    // docker compose logs, kubectl logs --prefix, and either with --timestamps.
    String.raw`(?:[\w.-]+ +\| |\[pod/\S+\] )(?:${ISO_TIME} )?`,
    `${ISO_TIME} `,
  ].join('|')})`,
);
/** Where Docker, journald, CloudWatch, Logstash and Google Cloud put the line. */
const MESSAGE_FIELDS = ['log', 'MESSAGE', 'message', 'textPayload'];

/** Each makes a new function, since a line in parts must be remembered. */
export const WRAPPERS: readonly (() => Unwrap)[] = [withoutJson, withoutPrefix];

function withoutPrefix(): Unwrap {
  const join = joiner();
  return (line) => {
    const text = line.trimStart();
    const [prefix = '', part] = PREFIX.exec(text) ?? [];
    return join(text.slice(prefix.length), part !== 'P');
  };
}

function withoutJson(): Unwrap {
  const join = joiner();
  return (line) => {
    const record = parseOrNothing(line.trim());
    const field = MESSAGE_FIELDS.find((name) => typeof record?.[name] === 'string');
    if (!record || !field) return line;
    const text = record[field] as string;
    // Docker splits a line at 16 KiB, and only its last part has the line break.
    const isPart = field === 'log' && text.length >= 4096 && !text.endsWith('\n');
    return join(text, !isPart);
  };
}

function parseOrNothing(line: string): Record<string, unknown> | undefined {
  try {
    return line[0] === '{' ? JSON.parse(line) : undefined;
  } catch {
    return undefined;
  }
}

function joiner(): (part: string, isLast: boolean) => string {
  let start = '';
  return (part, isLast) => {
    const text = start + part;
    if (text.length > MAXIMUM_LINE_BYTES) throw new InputError('the parts of this line never end');
    start = isLast ? '' : text;
    return isLast ? text : '';
  };
}
