import type { TraceBatch } from './batch.js';
import { InputError } from './errors.js';
import type { FormatName } from './formats/formats.js';
import { KeyNumbers } from './key-numbers.js';
import { Remarks } from './remarks.js';
import { Spool } from './spool.js';

export interface TraceSummary {
  formats: FormatName[];
  weighted: boolean;
  weighsBytes: boolean;
  requests: number;
  /** Records that were not requests to a cache. */
  skipped: number;
  /** A key that is read again after its deletion counts as a new one. */
  distinctKeys: number;
  /** How many of `distinctKeys`, and how much of `footprint`, are such keys. */
  reloads: number;
  reloadedWeight: number;
  /** The weight of all requests. Without weights, each weighs 1. */
  requestedWeight: number;
  /** The weight of each key's first request: the size at which a cache never evicts. */
  footprint: number;
  remarks: Remarks;
}

/** Consecutive requests, with each key replaced by a number below `distinctKeys`. */
export interface Block {
  keys: Uint32Array;
  weights: Float64Array | undefined;
}

export interface Replayable {
  readonly summary: TraceSummary;
  blocks(): Iterable<Block>;
}

/**
 * A trace read once and kept in compact form. Everything else follows from that: standard input can
 * be measured before sizes are chosen for it, a bad line is found before any replay, and caches can
 * be replayed one at a time, so memory does not grow with the number of sizes and policies.
 */
export class Recording implements Replayable {
  readonly summary: TraceSummary = {
    formats: [],
    weighted: false,
    weighsBytes: false,
    requests: 0,
    skipped: 0,
    distinctKeys: 0,
    reloads: 0,
    reloadedWeight: 0,
    requestedWeight: 0,
    footprint: 0,
    remarks: new Remarks(),
  };
  readonly #spool: Spool;

  private constructor(spool: Spool) {
    this.#spool = spool;
  }

  /** The caller must `close` the result. */
  static async of(
    batches: AsyncIterable<TraceBatch>,
    onProgress?: (requests: number) => void,
    spool = new Spool(),
  ): Promise<Recording> {
    const recording = new Recording(spool);
    const numbers = new KeyNumbers();
    try {
      for await (const batch of batches) {
        recording.#append(batch, numbers);
        onProgress?.(recording.summary.requests);
      }
    } catch (error) {
      recording.close();
      throw error;
    }
    return recording;
  }

  *blocks(): Generator<Block> {
    for (const buffer of this.#spool.blocks()) yield this.#view(buffer);
  }

  close(): void {
    this.#spool.close();
  }

  #append(batch: TraceBatch, numbers: KeyNumbers): void {
    const { keys, weights, skipped, format, deletions = [], remarks } = batch;
    const { summary } = this;
    if (!summary.formats.includes(format)) summary.formats.push(format);
    summary.weighted = weights !== undefined;
    summary.requests += keys.length;
    summary.skipped += skipped;
    summary.weighsBytes ||= batch.weighsBytes === true;
    if (remarks) summary.remarks.merge(remarks);

    const buffer = new ArrayBuffer(keys.length * this.#requestBytes);
    const block = this.#view(buffer);
    block.weights?.set(weights ?? []);
    let next = 0;
    for (let index = 0; index < keys.length; index++) {
      while (next < deletions.length && deletions[next].index === index)
        numbers.retire(deletions[next++].key);
      const weight = weights?.[index] ?? 1;
      block.keys[index] = numbers.numberOf(keys[index]);
      summary.requestedWeight += weight;
      if (numbers.size > summary.distinctKeys) summary.footprint += weight;
      if (numbers.reloads > summary.reloads) summary.reloadedWeight += weight;
      summary.distinctKeys = numbers.size;
      summary.reloads = numbers.reloads;
    }
    for (const { key } of deletions.slice(next)) numbers.retire(key);
    if (summary.requestedWeight > Number.MAX_SAFE_INTEGER) {
      throw new InputError('the weights add up to 2^53 or more; give them in a larger unit');
    }
    this.#spool.append(buffer);
  }

  get #requestBytes(): number {
    return this.summary.weighted ? 12 : 4;
  }

  /** Weights go first, where they are aligned whatever the count. */
  #view(buffer: ArrayBufferLike): Block {
    const count = buffer.byteLength / this.#requestBytes;
    return {
      keys: new Uint32Array(buffer, buffer.byteLength - 4 * count),
      weights: this.summary.weighted ? new Float64Array(buffer, 0, count) : undefined,
    };
  }
}
