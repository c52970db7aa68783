import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import type {
  Lease,
  Store,
  StoreChange,
  StoreConnection,
  StoreEntry,
  StoreId,
  StoreOwner,
  StoreRecord,
} from '../../src/stores/store.js';

export const HOUR = 3_600_000;
/** The caches' clock stands here, far from the servers', until a test moves it. */
export const START = Date.UTC(2001, 0, 1);

/** Waits for something that another connection or a timer does. Only a hang runs out of time. */
export function eventually<T>(check: () => T | Promise<T>): Promise<T> {
  return vi.waitFor(check, { timeout: 30_000, interval: 5 });
}

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'cortado-store-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function entryOf(key: unknown, value: unknown, rest: Partial<StoreEntry> = {}): StoreEntry {
  const times = { writtenAt: START, createdAt: START, ttl: undefined, ...until(Infinity) };
  return { key, value, tags: [], ...times, ...rest };
}

export const until = (time: number) => ({ expiresAt: time, writeExpiresAt: time, keepUntil: time });
export const range = (length: number) => Array.from({ length }, (_, index) => index);

/** Stands where a managed cache would, and keeps all that its store tells it. */
export class TestCache implements StoreOwner {
  readonly connection: StoreConnection;
  readonly errors: Error[] = [];
  readonly removals: [id: StoreId, value: unknown, cause: string][] = [];
  readonly #news: unknown[] = [];
  time = START;
  listens = false;

  constructor(store: Store, name: string) {
    this.connection = store.open(name, this);
    onTestFinished(() => this.connection.close());
  }

  now = () => this.time;
  wantsRemovals = () => this.listens;
  onError = (error: Error) => void this.errors.push(error);
  onInvalidateTag = (tag: string) => void this.#news.push({ tag });
  onInvalidate = (ids: readonly StoreId[] | undefined) =>
    void this.#news.push(...(ids?.map((id) => ({ id })) ?? ['everything']));

  onRemoval(records: readonly StoreRecord[], cause: string): void {
    for (const { id, value } of records) this.removals.push([id, value, cause]);
  }

  /** The invalidations so far. */
  get news(): unknown[] {
    this.connection.isCoherent();
    return this.#news;
  }

  async coherent(): Promise<this> {
    await eventually(() => expect(this.connection.isCoherent()).toBe(true));
    return this;
  }

  async commit(change: StoreChange) {
    return (await this.connection.commit([change]))[0];
  }

  /** Returns the new version, or throws. */
  async set(id: StoreId, value: unknown, rest: Partial<StoreEntry> = {}): Promise<string> {
    const result = await this.commit({ id, entry: entryOf(id, value, rest) });
    if (result.status === 'applied') return result.version;
    throw result.status === 'failed' ? result.error : new Error('A plain write met a conflict');
  }

  async setAll(ids: StoreId[], rest: Partial<StoreEntry> = {}): Promise<void> {
    const changes = ids.map((id) => ({ id, entry: entryOf(id, id, rest) }));
    const results = await this.connection.commit(changes);
    expect(results.filter(({ status }) => status !== 'applied')).toEqual([]);
  }

  async record(id: StoreId) {
    return (await this.connection.read([id]))[0];
  }

  async get(id: StoreId) {
    return (await this.record(id))?.value;
  }

  async ids(tag?: string): Promise<StoreId[]> {
    const ids: StoreId[] = [];
    for await (const records of this.connection.scan(tag)) ids.push(...records.map(({ id }) => id));
    return sorted(ids);
  }

  async deleteByTag(tag: string): Promise<StoreId[]> {
    const ids: StoreId[] = [];
    await this.connection.deleteByTag(tag, (records) => ids.push(...records.map(({ id }) => id)));
    return sorted(ids);
  }

  async lease(id: StoreId, seen: string | null = null, tags: string[] = []): Promise<Lease> {
    const result = await this.connection.lease(id, seen, tags);
    if (result.status !== 'granted') throw new Error(`The lease was ${result.status}`);
    return result.lease;
  }
}

const collator = new Intl.Collator('en', { numeric: true });
const sorted = (ids: StoreId[]) => ids.sort((a, b) => collator.compare(String(a), String(b)));
