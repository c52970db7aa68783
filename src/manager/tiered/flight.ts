import type { Load } from '../../loading/load.js';
import type { Lease, StoreRecord } from '../../stores/store.js';
import type { Patience } from './lease-wait.js';
import type { Lookup } from './remote.js';

/** A load's standing with the store. */
export class Flight<K, V> {
  readonly load: Load<K, V>;
  /** `adopted`: another node's value has ended the load, and the loader is not called. */
  stage: 'acquiring' | 'loading' | 'adopted' = 'acquiring';
  /** What the store last said of the key. */
  lookup: Lookup | undefined = undefined;
  /** The record that the load is to replace. */
  old: StoreRecord | undefined = undefined;
  /** Its right to store. Without one, as when the store is down, it loads all the same. */
  lease: Lease | undefined = undefined;
  patience: Patience | undefined = undefined;
  private wake: (() => void) | undefined = undefined;

  constructor(load: Load<K, V>) {
    this.load = load;
  }

  /** Whether the store vouches that its lease came after every notice so far. */
  get isNewerThanNotices(): boolean {
    return this.lease?.isNewerThanNotices?.() === true;
  }

  /** Takes the lease away, to spend or to release. */
  takeLease(): Lease | undefined {
    const { lease } = this;
    this.lease = undefined;
    return lease;
  }

  /** Waits for the next poll, or for `interrupt`. */
  sleep(poll: Promise<void>): Promise<void> {
    return new Promise((resolve) => {
      this.wake = resolve;
      void poll.then(resolve);
    });
  }

  /** The key has changed, so it is worth asking for the lease again now. */
  interrupt(): void {
    this.patience?.forgetHolder();
    this.wake?.();
  }
}
