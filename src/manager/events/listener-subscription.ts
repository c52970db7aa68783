import { KeyLocks } from '../key-locks.js';
import { type CacheListener, HANDLERS } from './listener.js';
import { countSynchronousListeners, visit } from './scope.js';
import { type Group, Subscription, type Surroundings } from './subscription.js';

/** The one line in which all of an asynchronous listener's events wait. */
const ONE_LINE = [[undefined, undefined]] as const;

/**
 * Delivers to a listener. A synchronous one has a line per key, so that no operation waits for
 * another key's events. An asynchronous one has a single line, so that it runs once at a time.
 */
export class ListenerSubscription<K, V> extends Subscription<K, V> {
  private readonly listener: CacheListener<K, V>;
  private readonly isSynchronous: boolean;
  private readonly locks = new KeyLocks<unknown>();

  constructor(listener: CacheListener<K, V>, surroundings: Surroundings<K, V>) {
    super(listener, surroundings);
    this.listener = listener;
    this.isSynchronous = listener.synchronous === true;
    if (this.isSynchronous) countSynchronousListeners(1);
  }

  offer(group: Group<K, V>, hasCaller: boolean): Promise<void> | undefined {
    if (this.listener[HANDLERS[group.type]] === undefined) return undefined;
    const isAwaited = hasCaller && this.isSynchronous;
    const delivery = this.deliver(group, isAwaited);
    if (isAwaited) return delivery;
    const { key } = group.notices[0];
    const reported = delivery.catch((error) => this.surroundings.report(error, key));
    this.surroundings.follow(reported, key);
    return undefined;
  }

  override drained(): Promise<unknown> {
    return this.locks.drained();
  }

  close(): Promise<unknown> {
    if (this.isSynchronous) countSynchronousListeners(-1);
    return this.drained();
  }

  private async deliver(group: Group<K, V>, isAwaited: boolean): Promise<void> {
    const { listener, surroundings, isSynchronous } = this;
    const { keyed, events } = this.select(group);
    const { length } = events;
    // A caller that waits is itself the brake, so its events are never dropped.
    if (length === 0 || (!isAwaited && !this.admit(events, group))) return;
    const lock = this.locks.acquire(isSynchronous ? keyed : ONE_LINE);
    try {
      if (lock.ready || !isSynchronous) await lock.ready;
      const handle = () => listener[HANDLERS[group.type]]?.(events, surroundings.source);
      await visit(handle, isSynchronous, surroundings);
    } finally {
      lock.release();
      if (!isAwaited) this.release(length);
    }
  }
}
