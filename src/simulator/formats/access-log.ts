import { InputError } from '../errors.js';
import { quote } from '../text.js';
import { eachLine, type LineParser, type RequestSink, type TextFormat } from './format.js';
import { parseWeight } from './values.js';

/** `… [time] "request" status bytes …`: the Common Log Format and those that extend it. */
export const ACCESS_LOG_LINE = /^[^"]*\] "([^"\\]*(?:\\.[^"\\]*)*)" (\d{3}) (\d+|-)(?= |$)/;
const CACHEABLE_REQUEST = /^(GET|HEAD) (.+?)(?: HTTP\/[\d.]+)?$/;

export const accessLog: TextFormat = {
  summary: 'Apache and nginx logs, common or combined',
  weightName: 'bytes',
  createParser,
};

function createParser(sink: RequestSink): LineParser {
  // A log can mix formats, so a short line shows a cut only if it is the last and the shortest.
  let fewestQuotes: number | undefined;
  let shortLastLine: number | undefined;
  return {
    ...eachLine((line, lineNumber) => {
      report(line, sink);
      const quotes = line.replace(/\\./g, '').split('"').length - 1;
      if (quotes % 2 === 1) throw new InputError('a quote is not closed; the line is cut off');
      fewestQuotes ??= quotes;
      shortLastLine = quotes < fewestQuotes ? lineNumber : undefined;
      fewestQuotes = Math.min(fewestQuotes, quotes);
    }),
    end() {
      if (shortLastLine === undefined) return;
      const cause = 'the last line has fewer fields than any other; the file is cut off';
      throw new InputError(cause, shortLastLine);
    },
  };
}

function report(line: string, sink: RequestSink): void {
  const fields = ACCESS_LOG_LINE.exec(line);
  if (!fields) {
    const expected = 'host - user [time] "request" status bytes';
    throw new InputError(`expected '${expected}' but found ${quote(line)}`);
  }
  const [, request, status, bytes] = fields;
  const [, method, target] = CACHEABLE_REQUEST.exec(request) ?? [];
  // HEAD, 206 and 304 responses log the size of less than the whole object.
  const showsWholeSize = method === 'GET' && status === '200';
  if (target === undefined || (sink.weighted && !showsWholeSize)) sink.skip();
  else sink.add(target, bytes === '-' ? 0 : parseWeight(bytes));
}
