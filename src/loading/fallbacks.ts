import type { CallOptions } from '../cache/call-options.js';
import type { Counters } from '../cache/stats.js';
import { checkSynchronous } from '../support/checks.js';
import { setCallerTimer } from './caller-timer.js';
import type { LoadHost, LoadSink } from './host.js';
import type { Load, Stale } from './load.js';

/**
 * A promise keeps whoever has ever waited for it, so a load that hangs would gather its callers
 * without end. Past this many, one who can time out softly sits that out before it waits for the load.
 */
const MOST_ATTACHED = 1_000;

/** Gives a caller the stale value in place of a load that fails or is slow. */
export class Fallbacks<K, V> {
  private readonly host: LoadHost<K, V>;
  private readonly counters: Counters | undefined;
  private readonly sink: LoadSink<K, V>;

  constructor(host: LoadHost<K, V>, counters: Counters | undefined, sink: LoadSink<K, V>) {
    this.host = host;
    this.counters = counters;
    this.sink = sink;
  }

  /** `resultOf` gives what the caller would get of the load. */
  orStale(
    resultOf: () => Promise<V | undefined>,
    load: Load<K, V>,
    options: CallOptions<K, V>,
  ): Promise<V | undefined> {
    const { host, counters } = this;
    const softTimeout = options.softTimeout ?? host.settings.softTimeout ?? Infinity;
    const mayTimeOut = softTimeout !== Infinity && load.oldValue !== undefined;
    if (!mayTimeOut && !host.settings.staleIfError) return resultOf();
    const isUrgent = mayTimeOut || load.hasFailed;
    let attach: ((result: Promise<V | undefined>) => void) | undefined;
    const result =
      mayTimeOut && load.isReported && load.waiters > MOST_ATTACHED
        ? new Promise<V | undefined>((resolve) => {
            attach = resolve;
          })
        : resultOf();

    return new Promise((resolve, reject) => {
      let isAnswered = false;
      const serve = (stale: Stale<V> | undefined): boolean => {
        if (!stale || isAnswered || options.signal?.aborted) return false;
        isAnswered = true;
        if (counters) counters.staleCount++;
        options.onSource?.('stale', stale.age);
        resolve(stale.value);
        return true;
      };
      const timeOut = async (): Promise<void> => {
        // A load that only has to be stored gives its own value.
        if (load.isOver && !load.hasFailed) resolve(load.promise);
        else if (load.isOver || !serve(await this.sink.findStale(load.id, true)))
          return attach?.(resultOf());
        else if (counters) counters.softTimeoutCount++;
        this.report(result, load, 'load');
      };
      const cancel = mayTimeOut ? setCallerTimer(host.clock, timeOut, softTimeout) : undefined;
      result.then(
        (value) => {
          cancel?.();
          isAnswered = true;
          resolve(value);
        },
        async (error) => {
          cancel?.();
          if (load.hasFailed && !isAnswered) {
            load.fallback ??= this.findFallback(load, error, isUrgent);
            if (serve(await load.fallback) && !load.isReported) {
              load.isReported = true;
              host.background.report(error, { source: 'load', key: load.key });
            }
          }
          isAnswered = true;
          reject(error);
        },
      );
    });
  }

  /** Sends the load's failure to `onError`, once, and keeps a serverless host awake until it ends. */
  report(result: Promise<unknown>, load: Load<K, V>, source: 'load' | 'refresh'): void {
    if (load.isReported) return;
    load.isReported = true;
    const unlessClosed = result.catch((error) => {
      if (!this.host.closed) throw error;
    });
    this.host.background.follow(unlessClosed, { source, key: load.key });
  }

  private async findFallback(load: Load<K, V>, error: unknown, isUrgent: boolean) {
    const { settings, closed, background } = this.host;
    const { staleIfError, canServeStale } = settings;
    if (closed || !staleIfError || load.waiters === 0) return undefined;
    const stale = await this.sink.findStale(load.id, isUrgent);
    try {
      const mayServe =
        stale &&
        (!canServeStale || checkSynchronous(canServeStale(error, load.key), 'canServeStale'));
      return mayServe ? stale : undefined;
    } catch (second) {
      background.report(second, { source: 'load', key: load.key });
      return undefined;
    }
  }
}
