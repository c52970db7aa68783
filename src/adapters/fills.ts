// Serves a host that calls get, computes, and then calls set, by a load whose loader waits for that
// set. The host so gains what loads have: one computation for a key across callers and nodes, and
// no stale value left behind by one that an invalidation overtook.
//
// Two things make it hard. A host that fails never calls set, so every wait has a bound. And a set
// does not say which get it answers, so it may only end a load that began before all it could answer.

import type { LoadContext, WriteOptions } from '../cache/options.js';
import type { AnyCache } from '../memoize/any-cache.js';
import type { Clock } from '../time/clock.js';
import { setTimer } from '../time/timer.js';
import { clockOf } from './shared.js';

export interface FillSettings {
  /** Milliseconds that a computation may hold up other callers, who then compute for themselves. */
  readonly wait: number;
  /** Milliseconds after a miss at which its set is no longer expected, and its lease is given up. */
  readonly expectFor: number;
  /** Gets what the cache throws. To the host that is a miss, or a value that was not kept. */
  readonly onError: (error: unknown, key: string) => void;
}

interface Owned {
  /** Anything that the host gives both to a get and to its set, such as the request. */
  readonly owner?: object | undefined;
}

export interface FillGetOptions extends Owned, Pick<WriteOptions, 'tags'> {}

export interface FillSetOptions extends Owned, WriteOptions {}

/** Ends a load, and resolves once the cache has dealt with it. `undefined` stores nothing. */
type Finish<V> = (value: V | undefined, options?: WriteOptions) => Promise<void>;

/** A load under way. Without `finish` it is another node's. */
interface Flight<V> {
  readonly overdueAt: number;
  readonly finish?: Finish<V>;
}

/** The unanswered misses of one key and owner, which cannot be told apart. */
interface Misses<V> {
  count: number;
  readonly overdueAt: number;
  /** Of a load that began before the first of them. */
  readonly finish: Finish<V> | undefined;
  readonly closed: Promise<void>;
  readonly close: () => void;
}

export class Fills<V> {
  private readonly cache: AnyCache;
  private readonly settings: FillSettings;
  private readonly clock: Clock;
  private readonly flights = new Map<string, Flight<V>>();
  private readonly misses = new WeakMap<object, Map<string, Misses<V>>>();

  constructor(cache: AnyCache, settings: FillSettings) {
    this.cache = cache;
    this.settings = settings;
    this.clock = clockOf(cache);
  }

  /** The value, or `undefined` if the caller is to compute it and call `set`. It never rejects. */
  async get(key: string, options: FillGetOptions = {}): Promise<V | undefined> {
    const owner = options.owner ?? this;
    const deadline = this.flights.get(key)?.overdueAt ?? this.clock.now() + this.settings.wait;
    try {
      while (this.clock.now() < deadline) {
        const outcome = await this.load(key, options, deadline);
        if (outcome === 'compute') return undefined;
        if (outcome === 'overdue') break;
        if (outcome.value !== undefined) return outcome.value;
      }
      const entry = await this.cache.getEntry(key);
      if (entry) return entry.value;
    } catch (error) {
      this.settings.onError(error, key);
    }
    this.expect(key, owner, this.flights.get(key)?.finish);
    return undefined;
  }

  /**
   * Answers a miss, and says whether one was open. If none was, nothing is stored. `undefined` says
   * that the computation failed, and lets the next caller try. It never rejects.
   */
  async set(key: string, value: V | undefined, options: FillSetOptions = {}): Promise<boolean> {
    const misses = this.misses.get(options.owner ?? this)?.get(key);
    if (misses === undefined) return false;
    if (--misses.count === 0) misses.close();
    await misses.finish?.(value, { ttl: options.ttl, tags: options.tags });
    return true;
  }

  /** Joins the key's load or starts it. One that ends with no value was given up by its starter. */
  private load(key: string, { owner = this, tags }: FillGetOptions, deadline: number) {
    return new Promise<{ value: V | undefined } | 'compute' | 'overdue'>((resolve, reject) => {
      let isWaiting = true;
      const leave = (): void => {
        isWaiting = false;
        cancelTimer();
      };
      const cancelTimer = this.wakeAt(deadline, () => {
        leave();
        if (!this.flights.has(key)) this.track(key, { overdueAt: deadline }, ended);
        resolve('overdue');
      });

      const loader = async (_key: string, context: LoadContext<V>): Promise<V | undefined> => {
        // An earlier miss that is still open might answer this load with what it read before it.
        const earlier = this.misses.get(owner)?.get(key);
        await (earlier && this.clock.now() < earlier.overdueAt ? earlier.closed : undefined);
        if (!isWaiting || this.misses.get(owner)?.has(key)) {
          context.setOptions({ skip: true });
          if (isWaiting) resolve('overdue');
          return void leave();
        }
        leave();
        return new Promise((end) => {
          let isOpen = true;
          const finish: Finish<V> = async (value, options) => {
            if (!isOpen) return;
            isOpen = false;
            try {
              context.setOptions(value === undefined ? { skip: true } : { ...options });
              end(value);
            } catch (error) {
              end(Promise.reject(error));
            }
            await loaded.catch((error) => this.settings.onError(error, key));
          };
          this.track(key, { overdueAt: this.clock.now() + this.settings.wait, finish }, ended);
          this.expect(key, owner, finish);
          resolve('compute');
        });
      };

      // A caller that left with a stale value would leave nobody to compute the new one.
      const options = { loader, tags, softTimeout: Infinity };
      const loaded: Promise<V | undefined> = this.cache.getOrLoad(key, options);
      const ended = loaded.then(
        (value) => {
          leave();
          resolve({ value });
        },
        (error) => {
          leave();
          reject(error);
        },
      );
    });
  }

  private track(key: string, flight: Flight<V>, ended: Promise<void>): void {
    this.flights.set(key, flight);
    void ended.then(() => this.flights.get(key) === flight && this.flights.delete(key));
  }

  /** Notes that a set is to come. */
  private expect(key: string, owner: object, finish: Finish<V> | undefined): void {
    const byKey = this.misses.get(owner) ?? new Map<string, Misses<V>>();
    this.misses.set(owner, byKey);
    const open = byKey.get(key);
    if (open) {
      open.count++;
      return;
    }
    const { wait, expectFor } = this.settings;
    const giveUp = (): void => {
      close();
      void finish?.(undefined);
    };
    const cancelTimer = setTimer(this.clock, giveUp, expectFor);
    let onClosed: () => void;
    const closed = new Promise<void>((resolve) => {
      onClosed = resolve;
    });
    const close = (): void => {
      cancelTimer();
      byKey.delete(key);
      onClosed();
    };
    byKey.set(key, { count: 1, overdueAt: this.clock.now() + wait, finish, closed, close });
  }

  /** Unlike the cache's own timers this one holds the process open, since a caller waits for it. */
  private wakeAt(deadline: number, callback: () => void): () => void {
    const delay = Math.max(0, deadline - this.clock.now());
    if (this.clock.setTimer) return this.clock.setTimer(callback, delay);
    const handle = setTimeout(callback, Math.min(delay, 2 ** 31 - 1));
    return () => clearTimeout(handle);
  }
}
