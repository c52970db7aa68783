import type { Background } from '../../cache/background.js';
import { allSettled } from '../../support/all-settled.js';
import { CacheListenerError } from '../errors.js';
import type { Guard } from '../guard.js';
import type {
  CacheEvent,
  CacheEventSource,
  CacheListener,
  EventStreamOptions,
} from './listener.js';
import { checkListener, checkStreamOptions } from './listener-checks.js';
import { ListenerSubscription } from './listener-subscription.js';
import { isInListenerOf, mayWaitForListeners } from './scope.js';
import { StreamSubscription } from './stream-subscription.js';
import type { Group, Notice, Subscription, Surroundings } from './subscription.js';

/** Events that go out together, and the outcome for whoever caused them. */
class Batch<K, V> {
  readonly groups: Group<K, V>[] = [];
  /** A change made by a callback does not wait for listeners, which may be waiting for it. */
  readonly hasCaller: boolean;
  readonly delivered: Promise<void>;
  finish!: (outcome: Promise<void> | undefined) => void;
  private readonly mark = Symbol();
  private readonly lastGroupOf = new Map<unknown, number>();

  constructor(hasCaller: boolean) {
    this.hasCaller = hasCaller;
    this.delivered = new Promise((resolve) => {
      this.finish = resolve;
    });
  }

  /** Joins the first group of its type that keeps its key's events in order. */
  add(notice: Notice<K, V>): void {
    const { groups } = this;
    let at = this.lastGroupOf.get(notice.id) ?? 0;
    while (at < groups.length && groups[at].type !== notice.type) at++;
    groups[at] ??= { type: notice.type, notices: [], batch: this.mark };
    groups[at].notices.push(notice);
    this.lastGroupOf.set(notice.id, at);
  }
}

/** Collects a cache's events into batches, and offers them to its subscribers. */
export class EventHub<K, V> implements Surroundings<K, V> {
  readonly source: CacheEventSource;
  private readonly subscriptions = new Map<object, Subscription<K, V>>();
  private batch: Batch<K, V> | undefined = undefined;
  /** Batches being offered. A listener that runs meanwhile may add one, which must not overtake. */
  private readonly outbox: Batch<K, V>[] = [];
  private readonly guard: Guard<K, V>;
  private readonly background: Background<K>;

  constructor(guard: Guard<K, V>, background: Background<K>) {
    this.source = Object.freeze({ cacheName: guard.cacheName });
    this.guard = guard;
    this.background = background;
  }

  get hasSubscribers(): boolean {
    return this.subscriptions.size > 0;
  }

  /** Whether the running code is one of this cache's listeners. */
  get isCalling(): boolean {
    return isInListenerOf(this);
  }

  /** `identity` is what must not be added twice, if that is not the listener itself. */
  addListener(listener: CacheListener<K, V>, identity: object = listener): () => void {
    checkListener(listener, 'The listener');
    if (this.subscriptions.has(identity)) {
      throw new TypeError('This listener has been added already. Remove it first.');
    }
    return this.subscribe(identity, new ListenerSubscription(listener, this));
  }

  listeners(): CacheListener<K, V>[] {
    const all = [...this.subscriptions];
    return all.filter(([, each]) => each instanceof ListenerSubscription).map(([given]) => given);
  }

  stream(options: EventStreamOptions<K, V>): AsyncIterableIterator<CacheEvent<K, V>> {
    checkStreamOptions(options);
    const subscription = new StreamSubscription(options, this, () => unsubscribe());
    const unsubscribe = this.subscribe(subscription, subscription);
    return subscription.iterate(options.signal);
  }

  /**
   * Adds an event to the open batch, which goes out on `flush` or else in a microtask. Returns the
   * promise that the synchronous listeners have had it, which the cause of a change must await.
   */
  emit(notice: Notice<K, V>): Promise<void> | undefined {
    if (!this.hasSubscribers) return undefined;
    const hasCaller = mayWaitForListeners();
    if (this.batch?.hasCaller !== hasCaller) {
      // Flushing runs listeners, which may open another batch.
      while (this.batch) this.flush();
      const batch = new Batch<K, V>(hasCaller);
      this.batch = batch;
      void Promise.resolve().then(() => this.batch === batch && this.flush());
    }
    this.batch.add(notice);
    return this.batch.delivered;
  }

  flush(): void {
    const { batch, outbox } = this;
    this.batch = undefined;
    if (batch === undefined || outbox.push(batch) > 1) return;
    for (const next of outbox) next.finish(this.publish(next));
    outbox.length = 0;
  }

  /** Resolves once the listeners have handled every event so far. */
  drained(): Promise<unknown> {
    this.flush();
    return Promise.all(Array.from(this.subscriptions.values(), (each) => each.drained?.()));
  }

  /** The same, and no more events will be taken. */
  async close(): Promise<void> {
    this.flush();
    const subscriptions = [...this.subscriptions.values()];
    this.subscriptions.clear();
    await Promise.all(subscriptions.map((each) => each.close()));
  }

  copy<Value extends V | undefined>(value: Value): Value {
    return this.guard.copy(value);
  }

  report(error: unknown, key: K): void {
    this.background.report(error, { source: 'listener', key });
  }

  follow(work: Promise<unknown>, key: K): void {
    this.background.follow(work, { source: 'listener', key });
  }

  private subscribe(identity: object, subscription: Subscription<K, V>): () => void {
    this.flush();
    this.subscriptions.set(identity, subscription);
    return () => {
      this.flush();
      if (this.subscriptions.get(identity) !== subscription) return;
      this.subscriptions.delete(identity);
      void subscription.close();
    };
  }

  private publish(batch: Batch<K, V>): Promise<void> | undefined {
    const awaited = [];
    for (const group of batch.groups) {
      const hasCaller = batch.hasCaller && group.type !== 'expired' && group.type !== 'evicted';
      for (const subscription of [...this.subscriptions.values()]) {
        const delivery = subscription.offer(group, hasCaller);
        if (delivery) awaited.push(delivery);
      }
    }
    return awaited.length > 0 ? allDelivered(awaited) : undefined;
  }
}

/** Waits for every delivery, and then fails if any did. */
async function allDelivered(deliveries: readonly Promise<void>[]): Promise<void> {
  const results = await allSettled(deliveries);
  const errors = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []));
  if (errors.length > 0) throw new CacheListenerError(errors);
}
