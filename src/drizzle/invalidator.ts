import { clockOf } from '../adapters/shared.js';
import type { AnyCache } from '../memoize/any-cache.js';
import { setTimer } from '../time/timer.js';
import { ANY_TABLE } from './tables.js';

/** Deletes what a write has made stale. The write stands whatever happens here, so it never rejects. */
export class Invalidator {
  private readonly cache: AnyCache;
  private readonly report: (error: unknown, key: unknown) => void;
  /** Cancels the pending second deletion of each table. */
  private readonly timers = new Map<string, () => void>();

  constructor(cache: AnyCache, report: (error: unknown, key: unknown) => void) {
    this.cache = cache;
    this.report = report;
  }

  async now(tables: Iterable<string>, keys: Iterable<string>): Promise<void> {
    const tags = new Set(tables);
    if (tags.size > 0) tags.add(ANY_TABLE);
    await Promise.all([
      ...Array.from(tags, (tag) => this.attempt(tag, () => this.cache.deleteByTag(tag))),
      ...Array.from(keys, (key) => this.attempt(key, () => this.cache.delete(key))),
    ]);
  }

  /** For a write whose end is not known: rows read before it commits must not stay. */
  again(tables: readonly string[], delay: number): void {
    for (const table of tables) {
      this.timers.get(table)?.();
      const onTime = (): void => {
        this.timers.delete(table);
        if (!this.cache.isClosed) void this.now([table], []);
      };
      this.timers.set(table, setTimer(clockOf(this.cache), onTime, delay));
    }
  }

  private async attempt(subject: string, deletion: () => unknown): Promise<void> {
    try {
      await deletion();
    } catch (error) {
      this.report(error, subject);
    }
  }
}
