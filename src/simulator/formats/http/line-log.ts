// What the logs that have a request on each line, in fields of a fixed order, have in common.
import { InputError } from '../../errors.js';
import { LEFT_OUT } from '../../remarks.js';
import { quote } from '../../text.js';
import {
  eachLine,
  type LineParser,
  type Reading,
  type RequestSink,
  type TextFormat,
} from '../format.js';
import { HttpRequests, pathOf, REQUEST_LINE } from './requests.js';

/** The fields as logged. */
export interface LoggedRequest {
  /** Such as `GET /a HTTP/1.1`. */
  request: string;
  host?: string | undefined;
  status: string;
  bytes: string;
}

export interface LineLayout {
  summary: string;
  /** The layout in a few words, for the message about a line that does not fit. */
  expected: string;
  /** Whether the server writes its own messages to the same log. */
  hasMessages?: true;
  /** A command that passes on the requests alone. */
  filter?: string;
  read(line: string): LoggedRequest | undefined;
}

const MENTIONS_REQUEST = /\b(?:GET|HEAD) /;
/** The error logs of nginx and Apache, which quote the request that failed. */
const SEVERITY = /\[(?:\w+:)?(?:debug|info|notice|warn|error|crit|alert|emerg)\]/;

export function lineLog(layout: LineLayout): TextFormat {
  return {
    summary: layout.summary,
    isHttp: true,
    weightName: 'bytes',
    recognises: (line) => layout.read(line) !== undefined,
    createParser: (sink, reading) => eachLine(parseWith(layout, sink, reading)),
  };
}

export function parseWith(
  layout: LineLayout,
  sink: RequestSink,
  reading: Reading,
): LineParser['parse'] {
  const requests = new HttpRequests(sink, !reading.noErrors, '--key path leaves the host out.');
  const hasMessages = layout.hasMessages || reading.isWrapped;
  return (line) => {
    const logged = layout.read(line);
    if (!logged) {
      const isMessage = !MENTIONS_REQUEST.test(line) || SEVERITY.test(line);
      if (isMessage && hasMessages) return sink.skip(LEFT_OUT.message);
      const hint =
        isMessage && layout.filter ? `; to drop other messages, use ${layout.filter}` : '';
      throw new InputError(`expected '${layout.expected}' but found ${quote(line)}${hint}`);
    }
    const [, method, target] = REQUEST_LINE.exec(logged.request) ?? [];
    if (!requests.admit(method, logged.status)) return;
    const key = reading.key === 'path' ? pathOf(target) : requests.keyOf(target, logged.host);
    requests.add(key, logged.bytes);
  };
}
