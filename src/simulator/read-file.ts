// From the bytes of one file to its requests.

import { detectEncoding } from '../support/encoding.js';
import { BatchBuilder, type TraceBatch, type TraceOptions } from './batch.js';
import { InputError, locate } from './errors.js';
import { detectBinaryFormat, detectTextFormat, detectWrapper } from './formats/detect.js';
import type { BinaryFormat, TextFormat } from './formats/format.js';
import { FORMATS } from './formats/formats.js';
import { ByteStream } from './input/byte-stream.js';
import { decompress, refuseContainers } from './input/decompress.js';
import { toUtf8 } from './input/encoding.js';
import { readLines } from './input/lines.js';
import { countOf, formatCount } from './text.js';

// What detection sees is of fixed length, so that it does not depend on how input is chunked.
const HEAD_BYTES = 4096;
const SAMPLE_LINES = 200;

/** Streams one file's requests. Errors begin with `name`. */
export async function* readFile(
  name: string,
  source: AsyncIterable<Uint8Array>,
  options: TraceOptions,
): AsyncGenerator<TraceBatch> {
  const stored = new ByteStream(source);
  const content = new ByteStream(decompress(stored));
  const position = { line: 0 };
  try {
    const head = await content.peek(HEAD_BYTES);
    refuseContainers(head);
    const encoding = detectEncoding(head);
    const formatName = options.format ?? (encoding ? undefined : detectBinaryFormat(head));
    const format = formatName && FORMATS[formatName];
    if (format && 'recordBytes' in format) {
      if (isPlainlyText(head)) throw new InputError(`this is text, but ${formatName} is binary`);
      yield* readRecords(content, format, new BatchBuilder(formatName, options));
    } else {
      yield* readText(readLines(toUtf8(content, encoding ?? 'utf-8')), name, options, position);
    }
  } catch (error) {
    throw locate(error, name, position.line);
  } finally {
    await content.close();
    await stored.close();
  }
}

/** Stricter than `detectEncoding`, because this overrules the user. */
function isPlainlyText(head: Buffer): boolean {
  return /^\ufeff?([\t -~]*\r?\n){2,}[\t\r -~]*$/.test(head.toString());
}

async function* readRecords(
  chunks: AsyncIterable<Buffer>,
  format: BinaryFormat,
  builder: BatchBuilder,
): AsyncGenerator<TraceBatch> {
  const { recordBytes } = format;
  let partial: Buffer = Buffer.alloc(0);
  let records = 0;
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([partial, chunk]);
    let offset = 0;
    for (; offset + recordBytes <= bytes.length; offset += recordBytes, records++) {
      format.readRecord(bytes, offset, builder);
      if (builder.isFull) yield builder.take();
    }
    partial = bytes.subarray(offset);
  }
  if (partial.length > 0) {
    throw new InputError(
      `record ${formatCount(records + 1)} has ${countOf(partial.length, 'byte')} of ` +
        `${recordBytes}; the file is cut off, or in another format`,
    );
  }
  yield builder.take();
}

/** Keeps `position` at the line being parsed, and at 0 while a fault could not be any line's. */
async function* readText(
  blocks: AsyncGenerator<string[]>,
  fileName: string,
  options: TraceOptions,
  position: { line: number },
): AsyncGenerator<TraceBatch> {
  let lines = await readSample(blocks);
  const head = lines.slice(0, SAMPLE_LINES);
  if (head.every((line) => line.trim() === '')) return await expectNoText(blocks, lines);

  const wrapper = detectWrapper(head, options);
  const sample = wrapper ? head.map(wrapper()) : head;
  const unwrap = wrapper?.();
  const reading = { ...options, isWrapped: wrapper !== undefined };
  const formatName = options.format ?? detectTextFormat(sample, fileName, reading);
  const builder = new BatchBuilder(formatName, options);
  const parser = (FORMATS[formatName] as TextFormat).createParser(builder, reading, sample);
  for (let lineNumber = 0; lines; lines = (await blocks.next()).value) {
    for (const line of lines) {
      position.line = ++lineNumber;
      parser.parse(unwrap ? unwrap(line) : line, lineNumber);
      if (builder.isFull) yield builder.take();
    }
    position.line = 0;
  }
  parser.end?.();
  yield builder.take();
}

async function readSample(blocks: AsyncGenerator<string[]>): Promise<string[]> {
  let lines: string[] = [];
  while (lines.length < SAMPLE_LINES) {
    const { done, value } = await blocks.next();
    if (done) break;
    lines = lines.concat(value);
  }
  return lines;
}

/** A file of blank lines is empty, like a log just rotated. One that only starts so is not. */
async function expectNoText(blocks: AsyncGenerator<string[]>, first: string[]): Promise<void> {
  for (let lines = first; lines; lines = (await blocks.next()).value) {
    if (lines.some((line) => line.trim() !== '')) {
      throw new InputError(`the first ${SAMPLE_LINES} lines are blank; remove them`);
    }
  }
}
