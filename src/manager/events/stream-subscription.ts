import { onAbort } from '../../loading/abort.js';
import { EventOverflowError } from '../errors.js';
import type { CacheEvent, EventStreamOptions } from './listener.js';
import { type Group, Subscription, type Surroundings } from './subscription.js';

/** Events as an async iterator. It fails, after the events it holds, rather than skip any. */
export class StreamSubscription<K, V> extends Subscription<K, V> {
  private batches: CacheEvent<K, V>[][] = [];
  private isOpen = true;
  private isCancelled = false;
  private failure: { readonly error: unknown } | undefined = undefined;
  private wake: (() => void) | undefined = undefined;
  private readonly unsubscribe: () => void;
  private stopWatching: (() => void) | undefined = undefined;

  constructor(
    options: EventStreamOptions<K, V>,
    surroundings: Surroundings<K, V>,
    unsubscribe: () => void,
  ) {
    super(options, surroundings);
    this.unsubscribe = unsubscribe;
  }

  /** Call once, after subscribing. */
  iterate(signal: AbortSignal | undefined): AsyncIterableIterator<CacheEvent<K, V>> {
    this.stopWatching = signal && onAbort(signal, () => this.cancel());
    const events = this.read();
    const iterator = {
      next: () => events.next(),
      // A generator cannot be ended while it waits, nor does it clean up if it never started.
      return: () => {
        this.cancel();
        return events.return(undefined);
      },
      [Symbol.asyncIterator]: () => iterator,
    };
    return iterator;
  }

  offer(group: Group<K, V>): undefined {
    try {
      const { events } = this.select(group);
      if (events.length === 0) return;
      if (!this.admit(events, group)) throw new EventOverflowError(events.length, this.limit);
      this.batches.push(events);
      this.wake?.();
    } catch (error) {
      this.failure = { error };
      this.close();
    }
  }

  close(): undefined {
    this.isOpen = false;
    this.unsubscribe();
    this.stopWatching?.();
    this.wake?.();
  }

  private cancel(): void {
    this.isCancelled = true;
    this.batches = [];
    this.close();
  }

  private async *read(): AsyncGenerator<CacheEvent<K, V>, undefined> {
    while (this.isOpen || this.batches.length > 0) {
      if (this.batches.length === 0) {
        await new Promise<void>((resolve) => {
          this.wake = resolve;
        });
      }
      for (const event of this.batches.splice(0).flat()) {
        if (this.isCancelled) return;
        this.release(1);
        yield event;
      }
    }
    if (this.failure && !this.isCancelled) throw this.failure.error;
  }
}
