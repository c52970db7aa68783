import { InputError } from './errors.js';
import type { Columns, Format, Key, RequestSink } from './formats/format.js';
import { FORMATS, type FormatName } from './formats/formats.js';

/** Consecutive requests from one file. */
export interface TraceBatch {
  keys: Key[];
  /** A weight of at least 1 for each key, if the trace is weighted. */
  weights: number[] | undefined;
  /** How many records among these were not requests to a cache. */
  skipped: number;
  format: FormatName;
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
  #batch: TraceBatch;

  constructor(name: FormatName, options: TraceOptions) {
    const format: Format = FORMATS[name];
    checkColumns(name, format, options);
    const hasWeights = options.weight !== undefined || format.weightedByDefault === true;
    this.weighted = hasWeights && !options.unweighted;
    this.#batch = this.#emptyBatch(name);
  }

  get isFull(): boolean {
    return this.#batch.keys.length >= FULL_BATCH;
  }

  add(key: Key, weight = 1): void {
    this.#batch.keys.push(key);
    // An empty response still takes an entry, and to the cache a weight of 0 means "never evict".
    this.#batch.weights?.push(Math.max(1, weight));
  }

  skip(): void {
    this.#batch.skipped++;
  }

  take(): TraceBatch {
    const batch = this.#batch;
    this.#batch = this.#emptyBatch(batch.format);
    return batch;
  }

  #emptyBatch(format: FormatName): TraceBatch {
    return { keys: [], weights: this.weighted ? [] : undefined, skipped: 0, format };
  }
}

/** An option that the format would ignore is a misunderstanding, so it is an error. */
function checkColumns(name: FormatName, format: Format, { key, weight, header }: Columns): void {
  if (header === false && format !== FORMATS.csv) {
    throw new InputError(`the ${name} format has no header; leave out --no-header`);
  }
  if (format.hasColumns) return;
  if (key !== undefined) {
    throw new InputError(`the ${name} format has no choice of key; leave out --key`);
  }
  if (weight !== undefined && weight !== format.weightName) {
    throw new InputError(
      format.weightName
        ? `the only weight in the ${name} format is --weight ${format.weightName}`
        : `the ${name} format has no weights; leave out --weight`,
    );
  }
}
