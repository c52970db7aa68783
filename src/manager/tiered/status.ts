import type { Background } from '../../cache/background.js';
import { outageOf } from '../../stores/outage.js';
import type { Store, StoreConnection } from '../../stores/store.js';

/** What kind of store a cache has, and how it is doing. The counts run from the cache's creation. */
export interface StoreStatus {
  /** Whether caches on other machines can have the same entries, as with Redis. */
  readonly isShared: boolean;
  /** Whether entries outlive this process. */
  readonly isPersistent: boolean;
  /** `false` while the store is known to be down: reads do without it, and changes reject. */
  readonly isAvailable: boolean;
  /** Whether memory is known to be in step with the store. If not, reads go to the store. */
  readonly isCoherent: boolean;
  /** Keys that were looked up in the store. */
  readonly readCount: number;
  /** Keys that were written to the store or deleted from it. */
  readonly writeCount: number;
  /** Notices that keys, a tag or everything may have changed elsewhere. */
  readonly invalidationCount: number;
  /** Failures of the store, whether or not a caller saw them. */
  readonly failureCount: number;
  /** The latest of those failures. It stays after a recovery. */
  readonly lastError: unknown;
}

/** Keeps count of a store's traffic and failures. */
export class Health<K> {
  readCount = 0;
  invalidationCount = 0;
  private writeCount = 0;
  private failureCount = 0;
  private lastError: unknown = undefined;
  private hasReportedOutage = false;
  private hasReportedRefusal = false;
  private reportedOutage: object | undefined = undefined;
  private readonly background: Background<K>;

  constructor(background: Background<K>) {
    this.background = background;
  }

  answered(): void {
    this.hasReportedOutage = false;
  }

  wrote(): void {
    this.writeCount++;
    this.hasReportedRefusal = false;
  }

  /** A failure that its caller is given. */
  failed(error: unknown): void {
    this.failureCount++;
    this.lastError = error;
  }

  /** `failed`, for a `catch`. */
  readonly rethrow = (error: unknown): never => {
    this.failed(error);
    throw error;
  };

  /** A failure that a read or a load does without. Every one would flood `onError` in an outage. */
  absorb(error: unknown, key?: K): void {
    if (this.hasReportedOutage) this.failed(error);
    else this.report(error, key);
    this.hasReportedOutage = true;
  }

  /** The same for a write. A full store still answers reads, so only a write ends a run of these. */
  absorbWrite(error: unknown, key?: K): void {
    if (this.hasReportedRefusal) this.failed(error);
    else this.absorb(error, key);
    this.hasReportedRefusal = true;
  }

  /** A failure that has no caller. */
  report(error: unknown, key?: K): void {
    this.failed(error);
    const outage = outageOf(error);
    if (outage && outage === this.reportedOutage) return;
    this.reportedOutage = outage ?? this.reportedOutage;
    this.background.report(error, { source: 'store', key: key as K });
  }

  snapshot(store: Store, connection: StoreConnection): StoreStatus {
    return Object.freeze({
      isShared: store.isShared,
      isPersistent: store.isPersistent,
      isAvailable: connection.isAvailable(),
      isCoherent: connection.isCoherent(),
      readCount: this.readCount,
      writeCount: this.writeCount,
      invalidationCount: this.invalidationCount,
      failureCount: this.failureCount,
      lastError: this.lastError,
    });
  }
}
