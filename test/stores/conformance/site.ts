import type { Codec } from '../../../src/stores/codec.js';
import type { StoreId } from '../../../src/stores/store.js';
import type { TestCache } from '../fixture.js';

/** A new, empty place to store in. */
export interface Site {
  /** Each call connects as another node would. */
  open(
    name?: string,
    options?: { codec?: Codec; compress?: boolean; sweepInterval?: number },
  ): TestCache;
  /** Changes the bytes of a record of the cache that `open()` gives, behind the store's back. */
  rewrite(id: StoreId, change: (bytes: Buffer) => Buffer): Promise<void>;
}
