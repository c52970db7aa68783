import { InputError } from '../../errors.js';
import {
  eachLine,
  type LineParser,
  type Reading,
  type RequestSink,
  type TextFormat,
} from '../format.js';
import { hostAmong, hostBeforeTime } from './hosts.js';
import { type LineLayout, type LoggedRequest, lineLog, parseWith } from './line-log.js';
import { envoyLayout } from './proxies.js';

/** `… [time] "request" status bytes …`: the Common Log Format and those that extend it. */
const LINE =
  /^([^"]*)\] ((?:(?:"[^" ]*"|[^" ]+) ){0,2}?)"([^"\\]*(?:\\.[^"\\]*)*)" (\d{3}) (\d+|-)( .*|$)/s;
const ANOTHER_NUMBER = /^ \d+(?: |$)/;

const LAYOUT: LineLayout = {
  summary: 'Apache, nginx and the like: common or combined',
  expected: 'host - user [time] "request" status bytes',
  filter: `grep -E '" [0-9]{3} '`,
  read: (line) => read(line),
};

export const accessLog: TextFormat = { ...lineLog(LAYOUT), hasNumberedWeights: true, createParser };

function createParser(sink: RequestSink, reading: Reading, sample: readonly string[]): LineParser {
  const position = /^\d+$/.test(reading.weight ?? '') ? Number(reading.weight) : undefined;
  if (sink.weighted && position === undefined && sample.some(hasTwoSizes)) {
    sink.remarks.note(
      'Two numbers follow the status, and the first was taken for the size. ' +
        'If it is the second, give --weight 2.',
    );
  }
  const parse = parseWith({ ...LAYOUT, read: (line) => read(line, position) }, sink, reading);
  if (reading.isWrapped) return eachLine(parse);

  // A log can mix formats, so a short line shows a cut only if it is the last and the shortest.
  let fewestQuotes: number | undefined;
  let shortLastLine: number | undefined;
  return {
    ...eachLine((line, lineNumber) => {
      parse(line, lineNumber);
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

/** `sizeField` counts the fields after the status, from 1. */
function read(line: string, sizeField = 1): LoggedRequest | undefined {
  // Envoy's lines fit too, with its flags where the size should be.
  const envoy = line[0] === '[' && envoyLayout.read(line);
  if (envoy) return envoy;

  const fields = LINE.exec(line);
  if (!fields) return undefined;
  const [, start, afterTime, request, status, first, rest] = fields;
  const host =
    hostBeforeTime(start.slice(0, start.lastIndexOf('['))) ??
    hostAmong(afterTime) ??
    hostAmong(rest);
  const bytes = sizeField === 1 ? first : rest.match(/"[^"]*"|\S+/g)?.[sizeField - 2];
  if (bytes === undefined) throw new InputError(`fewer than ${sizeField} fields follow the status`);
  return { request, host, status, bytes };
}

function hasTwoSizes(line: string): boolean {
  return ANOTHER_NUMBER.test(LINE.exec(line)?.[6] ?? '') && !envoyLayout.read(line);
}
