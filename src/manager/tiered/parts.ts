import type { Parts } from '../parts.js';
import type { RecordLifetimes } from './lifetimes.js';
import type { Local } from './local.js';
import type { Publisher } from './publisher.js';
import type { Remote } from './remote.js';

/** What the reads, writes, loads and invalidations of a cache with a store work with. */
export interface Tiers<K, V> extends Parts<K, V> {
  readonly local: Local<K, V>;
  readonly remote: Remote<K, V>;
  readonly lifetimes: RecordLifetimes<K, V>;
  readonly publisher: Publisher<K, V>;
}
