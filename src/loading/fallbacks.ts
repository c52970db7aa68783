import type { CallOptions } from '../cache/call-options.js';
import type { Counters } from '../cache/stats.js';
import { checkSynchronous } from '../support/checks.js';
import { setCallerTimer } from './caller-timer.js';
import type { LoadHost, LoadSink } from './host.js';
import type { Load, Stale } from './load.js';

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

  /** `result` is what the caller would get of the load. */
  orStale(
    result: Promise<V | undefined>,
    load: Load<K, V>,
    options: CallOptions<K, V>,
  ): Promise<V | undefined> {
    const { host, counters } = this;
    const softTimeout = options.softTimeout ?? host.settings.softTimeout ?? Infinity;
    const mayTimeOut = softTimeout !== Infinity && load.oldValue !== undefined;
    if (!mayTimeOut && !host.settings.staleIfError) return result;
    const isUrgent = mayTimeOut || load.hasFailed;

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
        if (load.isOver) load.promise.then(resolve, () => {});
        else if (!serve(await this.sink.findStale(load.id, true))) return;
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
