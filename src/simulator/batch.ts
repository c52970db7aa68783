import { InputError } from './errors.js';
import type { Columns, Format, Key, RequestSink } from './formats/format.js';
import { FORMATS, type FormatName } from './formats/formats.js';
import { Remarks } from './remarks.js';

/** Consecutive requests from one file. */
export interface TraceBatch {
  keys: Key[];
  /** A weight of at least 1 for each key, if the trace is weighted. */
  weights: number[] | undefined;
  /** How many records among these were not requests to a cache. */
  skipped: number;
  format: FormatName;
  weighsBytes?: boolean;
  /** In order. Each comes before the request with that index, or after the last. */
  deletions?: { index: number; key: Key }[];
  remarks?: Remarks;
}

export interface TraceOptions extends Columns {
  /** By default, told from each file's content. */
  format?: FormatName | undefined;
  /** Ignores the weights of a format that uses them by default. */
  unweighted?: boolean | undefined;
}

const FULL_BATCH = 16_384;

/** Gathers what a format reports into batches. */
export class BatchBuilder implements RequestSink {
  readonly weighted: boolean;
  weighsBytes: boolean;
  #batch: Required<TraceBatch>;

  constructor(name: FormatName, options: TraceOptions) {
    const format: Format = FORMATS[name];
    checkColumns(name, format, options);
    const hasWeights = options.weight !== undefined || format.weightedByDefault === true;
    this.weighted = hasWeights && !options.unweighted;
    this.weighsBytes = format.weightName !== undefined;
    this.#batch = this.#emptyBatch(name);
  }

  get remarks(): Remarks {
    return this.#batch.remarks;
  }

  get isFull(): boolean {
    return this.#batch.keys.length + this.#batch.deletions.length >= FULL_BATCH;
  }

  add(key: Key, weight = 1): void {
    this.#batch.keys.push(key);
    // An empty response still takes an entry, and to the cache a weight of 0 means "never evict".
    this.#batch.weights?.push(Math.max(1, weight));
    if (weight === 0 && this.weighted) this.remarks.weightless++;
  }

  remove(key: Key): void {
    this.#batch.deletions.push({ index: this.#batch.keys.length, key });
    this.remarks.deletions++;
  }

  skip(reason: string, operation?: string): void {
    this.#batch.skipped++;
    this.remarks.leaveOut(reason, operation);
  }

  take(): TraceBatch {
    const batch = this.#batch;
    this.#batch = this.#emptyBatch(batch.format);
    return { ...batch, weighsBytes: this.weighted && this.weighsBytes };
  }

  #emptyBatch(format: FormatName): Required<TraceBatch> {
    return {
      keys: [],
      weights: this.weighted ? [] : undefined,
      skipped: 0,
      format,
      weighsBytes: false,
      deletions: [],
      remarks: new Remarks(),
    };
  }
}

/** An option that the format would ignore is a misunderstanding, so it is an error. */
function checkColumns(name: FormatName, format: Format, columns: Columns): void {
  const { key, weight, header, operation, reads, noErrors } = columns;
  if (header === false && format !== FORMATS.csv) {
    throw new InputError(`the ${name} format has no header; leave out --no-header`);
  }
  if (format.hasColumns) return;
  if (key !== undefined && !(format.isHttp && key === 'path')) {
    throw new InputError(
      format.isHttp
        ? `the key in the ${name} format is the URL; leave out --key, or give --key path to ignore hosts`
        : `the ${name} format has no choice of key; leave out --key`,
    );
  }
  if (operation !== undefined || reads !== undefined) {
    throw new InputError(
      `the ${name} format has no choice of operations; leave out --operation and --reads`,
    );
  }
  if (noErrors && !format.isHttp) {
    throw new InputError(`the ${name} format has no HTTP status; leave out --no-errors`);
  }
  if (format.hasNumberedWeights && /^[1-9]\d*$/.test(weight ?? '')) return;
  if (weight !== undefined && weight !== format.weightName) {
    throw new InputError(
      format.weightName
        ? `the only weight in the ${name} format is --weight ${format.weightName}`
        : `the ${name} format has no weights; leave out --weight`,
    );
  }
}
