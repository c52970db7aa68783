import { readResultOptions } from '../cache/call-options.js';
import type { BulkLoader, ResultOptions } from '../cache/options.js';
import type { Counters } from '../cache/stats.js';
import { isThenable } from '../support/checks.js';
import { CacheClosedError, LoadTimeoutError } from '../support/errors.js';
import { isRequestBound } from '../time/host.js';
import { setTimer } from '../time/timer.js';
import { type BulkResult, readBulkResult } from './bulk-result.js';
import { CallContext } from './context.js';
import type { LoadHost, Outcomes } from './host.js';
import { Call, type Load } from './load.js';
import { LoadKeys } from './load-keys.js';
import { without } from './without.js';

const SHORTEST_QUEUE_TO_PRUNE = 32;
/**
 * A batch stays open until this many rounds of microtasks have added nothing, so that callers a few
 * awaits apart share it. No host but Node can say when the microtasks of a tick have run out.
 */
const QUIET_MICROTASKS = 10;

/** Runs loaders: in batches, no more than so many at once, and each against its deadline. */
export class Dispatcher<K, V> {
  private readonly host: LoadHost<K, V>;
  private readonly counters: Counters | undefined;
  private readonly outcomes: Outcomes<K, V>;
  private readonly keys: LoadKeys<K, V>;
  private readonly timeout: number;
  private readonly concurrency: number;
  /** In order of their start, and so of their deadlines. */
  private running = new Set<Call<K, V>>();
  private queue: Call<K, V>[] = [];
  /** How many calls at the front of `queue` have left it. */
  private served = 0;
  private pruneAt = SHORTEST_QUEUE_TO_PRUNE;
  private batch: Load<K, V>[] = [];
  private readonly isRequestBound = isRequestBound();
  /** The `watchRunning` of the last call in the queue. */
  private lastWatch: Promise<void> | undefined = undefined;

  constructor(host: LoadHost<K, V>, counters: Counters | undefined, outcomes: Outcomes<K, V>) {
    this.counters = counters;
    this.host = host;
    this.outcomes = outcomes;
    this.keys = new LoadKeys(host);
    this.timeout = host.settings.loadTimeout ?? Infinity;
    this.concurrency = host.settings.maxConcurrentLoads ?? Infinity;
  }

  /** A load with no loader of its own joins this tick's batch. */
  submit(load: Load<K, V>): void {
    if (load.loader) this.enqueue(new Call([load]));
    else if (this.batch.push(load) === 1) void this.flushWhenQuiet();
  }

  submitInBulk(loads: readonly Load<K, V>[]): void {
    const size = this.host.settings.maxBatchSize ?? Infinity;
    for (let start = 0; start < loads.length; start += size) {
      this.enqueue(new Call(loads.slice(start, start + size)));
    }
  }

  /** Times out what the timers should have, for hosts that freeze them between requests. */
  enforceDeadlines(): void {
    if (this.timeout === Infinity || this.running.size === 0) return;
    const now = this.host.clock.now();
    for (const call of this.running) {
      if (now < call.deadline) return;
      this.timeOut(call);
    }
  }

  /** Resolves once the call has ended, or has lost its turn because its request is gone. */
  reclaim(call: Call<K, V>): Promise<void> | undefined {
    return call.ended?.catch(() => this.withdraw(call));
  }

  /** Fails every load, started or not. */
  close(error: Error): void {
    const calls = [...this.running, ...this.queue.slice(this.served), new Call(this.batch)];
    this.running.clear();
    this.queue = [];
    this.served = 0;
    this.batch = [];
    for (const call of calls) this.cancel(call, error);
  }

  private async flushWhenQuiet(): Promise<void> {
    const { batch } = this;
    for (let quiet = 0; quiet < QUIET_MICROTASKS; ) {
      const { length } = batch;
      await undefined;
      quiet = batch.length === length ? quiet + 1 : 0;
    }
    const loads = this.batch.filter((load) => !load.isOver);
    this.batch = [];
    this.submitInBulk(loads);
  }

  private enqueue(call: Call<K, V>): void {
    if (this.isRequestBound) call.track();
    // An earlier loader of the same bulk operation may have closed the cache.
    if (this.host.closed) {
      this.cancel(call, new CacheClosedError());
    } else if (this.running.size >= this.concurrency || this.queue.length > 0) {
      this.hold(call);
    } else if (call.isWanted) {
      this.start(call);
      this.run(call);
    }
  }

  private hold(call: Call<K, V>): void {
    // Behind a hung loader the queue does not move, and abandoned calls would pile up in it.
    if (this.queue.length >= this.pruneAt) {
      this.queue = this.queue.slice(this.served).filter((queued) => queued.isWanted);
      this.served = 0;
      this.pruneAt = SHORTEST_QUEUE_TO_PRUNE + 2 * this.queue.length;
    }
    this.queue.push(call);
    // A promise carries the caller's `AsyncLocalStorage` stores. Called directly, the loader would
    // see those of whichever request had just finished.
    void new Promise<void>((resolve) => {
      call.onTurn = resolve;
    }).then(() => {
      if (call.isWanted) this.run(call);
      else this.withdraw(call);
    });
    if (this.isRequestBound) this.lastWatch = this.watchRunning(call, this.lastWatch);
  }

  /**
   * A call whose request is cancelled never passes on its turn, so the first in the queue looks out
   * for that. Waiting on those ahead also shows the host that a queued request has not hung.
   */
  private async watchRunning(call: Call<K, V>, ahead: Promise<void> | undefined): Promise<void> {
    await ahead?.catch(() => {});
    while (!call.hasStarted && call.isWanted && this.running.size > 0) {
      await Promise.race(Array.from(this.running, (running) => this.reclaim(running)));
    }
  }

  private startQueued(): void {
    while (this.running.size < this.concurrency && this.queue.length > 0) {
      const call = this.queue[this.served++];
      // Shifting an array one at a time is quadratic once it is large.
      if (this.served * 2 >= this.queue.length) {
        this.queue = this.queue.slice(this.served);
        this.served = 0;
      }
      if (!call.isWanted) continue;
      this.start(call);
      call.onTurn?.();
    }
  }

  /** Passes on the turn of a call whose loader is not to run, or can never finish. */
  private withdraw(call: Call<K, V>): void {
    call.markEnded();
    if (this.running.delete(call)) this.startQueued();
  }

  /** Takes one of the turns, and starts the call's deadline. */
  private start(call: Call<K, V>): void {
    const { clock } = this.host;
    this.running.add(call);
    call.hasStarted = true;
    if (this.counters || this.timeout !== Infinity) call.startedAt = clock.now();
    if (this.timeout !== Infinity) {
      call.deadline = call.startedAt + this.timeout;
      call.cancelTimer = setTimer(clock, () => this.timeOut(call), this.timeout);
    }
  }

  private run(call: Call<K, V>): void {
    const onFailure = (error: unknown): void => this.finish(call, false, error);
    for (const load of call.loads) {
      if (load.spare !== undefined && !this.keys.beforeLoader(load)) this.outcomes.disown(load);
    }
    call.isOnStack = true;
    try {
      const invoked = this.host.observer?.around(
        'load',
        call.loads.map(({ key }) => key),
        () => this.invoke(call),
        call,
      );
      (invoked ?? this.invoke(call)).then((result) => {
        if (call.loads[0].loader) this.finish(call, true, result);
        else this.finishInBulk(call, result as BulkResult<V>);
      }, onFailure);
    } catch (error) {
      Promise.reject(error).catch(onFailure);
    }
    call.isOnStack = false;
    for (const load of call.loads) if (load.spare !== undefined) this.keys.afterCall(load);
  }

  private invoke(call: Call<K, V>): Promise<unknown> {
    const [load] = call.loads;
    const { loader } = load;
    if (!loader) return this.invokeInBulk(call);
    const setOptions = (options: ResultOptions): void => load.setOptions(options);
    return Promise.resolve(loader(load.key, new CallContext(call, load.oldValue, setOptions)));
  }

  private invokeInBulk(call: Call<K, V>): Promise<unknown> {
    const { host } = this;
    // A key that was deleted while it waited in the batch can be in it twice.
    const byId = new Map<unknown, Load<K, V>>();
    for (const load of call.loads) if (!load.isOver) byId.set(load.id, load);
    const keys = Array.from(byId.values(), ({ key }) => key);
    const asked = host.settings.keyOf && new Map(Array.from(byId, ([id, { key }]) => [key, id]));
    const setOptions = (key: K, options: ResultOptions): void => {
      const load = byId.get(asked?.get(key) ?? host.identify(key));
      // A key that was not asked for is ignored, as it is in the result.
      if (load) load.setOptions(options);
      else readResultOptions(options);
    };
    const bulkLoader = host.settings.bulkLoader as BulkLoader<K, V>;
    const result = bulkLoader(keys, new CallContext(call, undefined, setOptions));
    return Promise.resolve(result).then((values) => readBulkResult(host, asked, values));
  }

  private finish(call: Call<K, V>, succeeded: boolean, result: unknown): void {
    if (!this.retire(call, succeeded)) return;
    for (const load of call.loads) {
      if (succeeded) this.succeed(load, result as V);
      else this.outcomes.fail(load, result);
    }
    this.startQueued();
  }

  /** Each key ends as soon as it has its value. The call keeps its turn and deadline until all do. */
  private finishInBulk(call: Call<K, V>, values: BulkResult<V>): void {
    if (!this.running.has(call)) return;
    let promised = call.loads.filter((load) => isThenable(values.get(load.id))).length;
    const isWhole = promised === 0;
    const afterPromise = (end: () => void): void => {
      const isLast = --promised === 0 && this.retire(call, true);
      end();
      if (isLast) this.startQueued();
    };
    if (isWhole) this.retire(call, true);
    for (const load of call.loads) {
      const value = values.get(load.id);
      if (!isThenable(value)) this.succeed(load, value);
      else {
        value.then(
          (found) => afterPromise(() => this.succeed(load, found as V)),
          (error) => afterPromise(() => this.outcomes.fail(load, error)),
        );
      }
    }
    if (isWhole) this.startQueued();
  }

  private succeed(load: Load<K, V>, value: V | undefined): void {
    if (load.isOver) return;
    const verdict = load.spare === undefined ? 'store' : this.keys.afterLoader(load);
    if (verdict === 'discard') this.outcomes.disown(load);
    if (verdict === 'loadAgain') {
      // What the loader decided was for another key's value.
      load.decided = undefined;
      this.submit(load);
    } else {
      this.outcomes.succeed(load, value);
    }
  }

  /** A loader that ignores its signal runs on, but no longer counts against the limit. */
  private timeOut(call: Call<K, V>): void {
    if (!this.retire(call, false)) return;
    const { key } = call.loads.find((load) => !load.isOver) ?? call.loads[0];
    this.cancel(call, new LoadTimeoutError(key, this.timeout));
    this.startQueued();
  }

  private cancel(call: Call<K, V>, error: Error): void {
    call.markEnded();
    for (const load of call.loads) this.outcomes.fail(load, error);
    call.abort(error);
  }

  /** Returns false if the call had ended already. */
  private retire(call: Call<K, V>, succeeded: boolean): boolean {
    if (!this.running.has(call)) return false;
    this.running = without(this.running, call);
    call.markEnded();
    const { counters } = this;
    if (counters) {
      counters[succeeded ? 'loadSuccessCount' : 'loadFailureCount']++;
      counters.totalLoadTime += this.host.clock.now() - call.startedAt;
    }
    return true;
  }
}
