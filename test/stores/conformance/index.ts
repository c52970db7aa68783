// What every store must do. Each store's own tests run this over each way of connecting to it.
import { describe } from 'vitest';
import type { Codec } from '../../../src/stores/codec.js';
import type { StoreId } from '../../../src/stores/store.js';
import type { TestCache } from '../fixture.js';
import { changes } from './changes.js';
import { lifetimes } from './lifetimes.js';
import { records } from './records.js';
import { sharing } from './sharing.js';

/** A new, empty place to store in. */
export interface Site {
  /** Each call connects as another node would. */
  open(name?: string, options?: { codec?: Codec; sweepInterval?: number }): TestCache;
  /** Changes the bytes of a record of the cache that `open()` gives, behind the store's back. */
  rewrite(id: StoreId, change: (bytes: Buffer) => Buffer): Promise<void>;
}

export function conformance(createSite: () => Site): void {
  describe('records', () => records(createSite));
  describe('changes', () => changes(createSite));
  describe('lifetimes', () => lifetimes(createSite));
  describe('sharing', () => sharing(createSite));
}
