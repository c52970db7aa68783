// Formats whose lines are a key, or a few fields with spaces between.
import { InputError } from '../errors.js';
import { formatCount, quote } from '../text.js';
import { eachLine, type RequestSink, type TextFormat } from './format.js';
import { haveTimes } from './hints.js';
import { keyFromInteger, keyFromText, parseWeight } from './values.js';

export const LIRS_LINE = /^(\d+|\*)$/;
const ARC_LINE = /^(\d+)\s+(\d+)(?:\s+\d+)*$/;
export const ADDRESS_LINE = /^[a-z]+\s+(0x[\da-f]+)\s+\d+$/i;
const ADAPT_SIZE_LINE = /^(\d+(?:\.\d+)?)\s+(\S+)\s+(\d+)$/;

/** Far above any real disk request; a count past it is damage, and would fill memory. */
const LONGEST_ARC_RUN = 1_000_000;
const SPACE = 0x20;

export const keyPerLine: TextFormat = {
  summary: 'a key per line',
  createParser(sink, _reading, sample) {
    sink.remarks.keysHaveTimes ||= haveTimes(sample);
    return eachLine((line) => sink.add(keyFromText(line)));
  },
};

export const lirs: TextFormat = {
  summary: 'a block number per line; * is skipped',
  createParser: matching(LIRS_LINE, 'a block number', ([block], sink) => {
    if (block !== '*') sink.add(keyFromText(block));
  }),
};

export const arc: TextFormat = {
  summary: '"start count ...": a run of blocks',
  createParser: matching(ARC_LINE, '"start count ..."', ([, startText, countText], sink) => {
    const start = Number(startText);
    const count = Number(countText);
    if (count > LONGEST_ARC_RUN) {
      const limit = formatCount(LONGEST_ARC_RUN);
      throw new InputError(`a run of ${quote(countText)} blocks is past the limit of ${limit}`);
    }
    const isExact = Number.isSafeInteger(start + count);
    for (let block = 0; block < count; block++) {
      sink.add(isExact ? start + block : keyFromInteger(BigInt(startText) + BigInt(block)));
    }
  }),
};

export const address: TextFormat = {
  summary: '"op 0xADDRESS gap": memory accesses',
  createParser: matching(ADDRESS_LINE, '"op 0xADDRESS gap"', ([, hexadecimal], sink) => {
    sink.add(keyFromInteger(BigInt(hexadecimal)));
  }),
};

export const adaptSize: TextFormat = {
  summary: '"time id size", weighted by size',
  weightName: 'size',
  weightedByDefault: true,
  createParser: matching(ADAPT_SIZE_LINE, '"time id size"', ([, , id, size], sink) => {
    const weight = parseWeight(size);
    // An object whose size has changed is a different object.
    sink.add(`${id} ${weight}`, weight);
  }),
};

function matching(
  pattern: RegExp,
  expected: string,
  report: (fields: RegExpExecArray, sink: RequestSink) => void,
): TextFormat['createParser'] {
  return (sink) => {
    let firstWidth: number | undefined;
    return eachLine((line) => {
      const fields = pattern.exec(line);
      if (!fields) throw new InputError(`expected ${expected} but found ${quote(line)}`);
      // Where the last fields are optional, only this shows that a line is cut off.
      const width = countFields(line);
      firstWidth ??= width;
      if (width !== firstWidth) {
        throw new InputError(`the line has ${width} fields where the first has ${firstWidth}`);
      }
      report(fields, sink);
    });
  };
}

/** Counts without splitting, which would make an array and several strings for every line. */
function countFields(line: string): number {
  let count = 1;
  for (let index = 1; index < line.length; index++) {
    if (line.charCodeAt(index) > SPACE && line.charCodeAt(index - 1) <= SPACE) count++;
  }
  return count;
}
