import type { Keyed } from '../../cache/identity.js';
import { checkSynchronous } from '../../support/checks.js';
import { EventOverflowError } from '../errors.js';
import type { CacheEvent, CacheEventSource, CacheEventType, EventOptions } from './listener.js';

const DEFAULT_QUEUE_LIMIT = 10_000;

/** An event as the cache records it. */
export interface Notice<K, V> extends CacheEvent<K, V> {
  readonly id: unknown;
}

/** Events of one type that go to a handler together. */
export interface Group<K, V> {
  readonly type: CacheEventType;
  readonly notices: Notice<K, V>[];
  /** The same for all groups of one operation. */
  readonly batch: symbol;
}

/** What a subscription needs of its cache. */
export interface Surroundings<K, V> {
  readonly source: CacheEventSource;
  copy<Value extends V | undefined>(value: Value): Value;
  report(error: unknown, key: K): void;
  /** Keeps a serverless host awake. The work never rejects. */
  follow(work: Promise<unknown>, key: K): void;
}

/** One consumer of events: what it wants of them, and the bound on how far it may fall behind. */
export abstract class Subscription<K, V> {
  protected readonly surroundings: Surroundings<K, V>;
  protected readonly limit: number;
  private readonly options: EventOptions<K, V>;
  private backlog = 0;
  private lastBatch: symbol | undefined = undefined;
  private unreported = 0;
  private overflow: { readonly key: K } | undefined = undefined;

  constructor(options: EventOptions<K, V>, surroundings: Surroundings<K, V>) {
    this.options = options;
    this.surroundings = surroundings;
    this.limit = options.maxQueuedEvents ?? DEFAULT_QUEUE_LIMIT;
  }

  /**
   * Takes a group, without throwing. If `hasCaller` and the caller should wait, it returns a promise
   * that rejects if the consumer fails; otherwise failures are reported.
   */
  abstract offer(group: Group<K, V>, hasCaller: boolean): Promise<void> | undefined;

  /** Resolves once the events so far have been handled, if the consumer can say. */
  drained?(): Promise<unknown>;

  /** No more events will come. Resolves once those already taken have been handled. */
  abstract close(): Promise<unknown> | undefined;

  /** The events that the consumer wants, as it is to see them. Its filter may throw. */
  protected select({ notices }: Group<K, V>): { keyed: Keyed<K>[]; events: CacheEvent<K, V>[] } {
    const { options, surroundings } = this;
    const keyed: Keyed<K>[] = [];
    const events = [];
    for (const { id, type, key, value, oldValue } of notices) {
      const event = {
        type,
        key,
        value: surroundings.copy(value),
        oldValue: options.oldValueRequired ? surroundings.copy(oldValue) : undefined,
      };
      if (options.filter && !checkSynchronous(options.filter(event), 'A filter')) continue;
      keyed.push([id, key]);
      events.push(event);
    }
    return { keyed, events };
  }

  /**
   * Counts events into the backlog, or drops them. A batch is never split, so that a consumer that
   * keeps up loses nothing however large the operation.
   */
  protected admit(events: readonly CacheEvent<K, V>[], { batch }: Group<K, V>): boolean {
    if (this.backlog < this.limit || batch === this.lastBatch) {
      this.lastBatch = batch;
      this.backlog += events.length;
      return true;
    }
    this.unreported += events.length;
    // The first loss is reported at once, and the rest as one when the consumer has caught up.
    if (this.overflow === undefined) {
      this.overflow = { key: events[0].key };
      this.reportLosses();
    }
    return false;
  }

  protected release(count: number): void {
    this.backlog -= count;
    if (this.backlog > this.limit / 2) return;
    this.reportLosses();
    this.overflow = undefined;
  }

  private reportLosses(): void {
    const { overflow, unreported } = this;
    if (overflow === undefined || unreported === 0) return;
    this.unreported = 0;
    this.surroundings.report(new EventOverflowError(unreported, this.limit), overflow.key);
  }
}
