import { traitsOf } from '../cache/traits.js';
import { onAbort } from '../loading/abort.js';
import { isReference, isThenable } from '../support/checks.js';
import { type AnyCache, isNamedCache, reloadsInBackground } from './any-cache.js';
import type { Invocation } from './invocation.js';
import type { ReadThrough } from './read-through.js';
import type { Run, RunContext } from './run.js';

/**
 * A run that callers share has the arguments of one of them. This keeps what that one does next,
 * aborting its signal or reusing an argument, from reaching the others.
 */
export class SharedRuns {
  private readonly reader: ReadThrough;
  /** From then on a caller without a signal may be waiting for one who has. */
  private hasSeenSignal = false;
  /** What runs have failed with after their own caller aborted. */
  private readonly abortErrors = new WeakSet<object>();
  /** The same for a reason that is no object, as in `abort('gone')`. Only the last few are kept. */
  private abortReasons: unknown[] = [];

  constructor(reader: ReadThrough) {
    this.reader = reader;
  }

  /** If not, `serve` would do no more than look the call up. */
  needsCare(cache: AnyCache, args: readonly unknown[]): boolean {
    if (this.hasSeenSignal) return true;
    if (!args.some(isReference)) return false;
    return signalIn(args) !== undefined || mayStartLate(cache) || reloadsInBackground(cache);
  }

  serve(call: Invocation): unknown {
    const { cache, key, args } = call;
    if (!this.needsCare(cache, args)) return this.reader.call(cache, key, call.run);
    const signal = signalIn(args);
    this.hasSeenSignal ||= signal !== undefined;
    // Where only a reload is at risk, a hit is spared the snapshot.
    let kept = this.hasSeenSignal || mayStartLate(cache) ? call.keep() : undefined;
    const asItWas = (): Invocation => kept?.() ?? call;
    let isLate = false;
    let hasRun = false;
    const run: Run = (_key, context) => {
      hasRun = true;
      const isReload = context.oldValue !== undefined;
      if (isReload) kept ??= call.keep();
      const started = isLate ? asItWas() : call;
      const result =
        isReload && started === call
          ? runToReload(call, asItWas, context)
          : started.run(key, context);
      return signal && isThenable(result) ? this.noteAbort(result, signal, context) : result;
    };
    const result = this.reader.call(cache, key, run);
    isLate = true;
    if (hasRun || !this.hasSeenSignal || !isThenable(result)) return result;

    return new Promise((resolve, reject) => {
      // Once its own run has begun, what an abort means is for the function to say.
      const leave = () => hasRun || reject(signal?.reason);
      const stopListening = signal?.aborted === false ? onAbort(signal, leave) : undefined;
      const retry = (error: unknown): unknown => {
        if (hasRun || !this.isAbort(error)) throw error;
        if (signal?.aborted) throw signal.reason;
        stopListening?.();
        return this.serve(asItWas());
      };
      Promise.resolve(result).catch(retry).then(resolve, reject).then(stopListening);
    });
  }

  private noteAbort(
    result: PromiseLike<unknown>,
    signal: AbortSignal,
    context: RunContext,
  ): Promise<unknown> {
    return Promise.resolve(result).catch((error) => {
      if (!signal.aborted) throw error;
      // It says nothing of the backend, so `retryAfter` is not to hold the other callers back.
      context.setOptions({ skip: true });
      if (isReference(error)) this.abortErrors.add(error);
      else this.abortReasons = [error, ...this.abortReasons.slice(0, 15)];
      throw error;
    });
  }

  private isAbort(error: unknown): boolean {
    return isReference(error) ? this.abortErrors.has(error) : this.abortReasons.includes(error);
  }
}

/**
 * The caller of a reload may have had its answer, and may reuse its arguments while the function is
 * still reading them. If it has, the function runs once more, with a snapshot.
 */
function runToReload(call: Invocation, asItWas: () => Invocation, context: RunContext): unknown {
  const result = call.run(call.key, context);
  // What has changed by now, the function has changed itself.
  if (!isThenable(result) || asItWas() !== call) return result;
  return Promise.resolve(result).then((value) => {
    const again = asItWas();
    return again === call ? value : again.run(again.key, context);
  });
}

/** A run may wait behind other loads, for a store or for a check of its key. */
function mayStartLate(cache: AnyCache): boolean {
  return isNamedCache(cache) || traitsOf(cache).maxConcurrentLoads !== undefined;
}

/** An argument that is a signal, or the `signal` of one, such as options or a `Request`. */
function signalIn(args: readonly unknown[]): AbortSignal | undefined {
  for (const arg of args) {
    if (typeof arg !== 'object' || arg === null) continue;
    const found = 'signal' in arg ? arg.signal : arg;
    if (isReference(found) && 'aborted' in found && 'addEventListener' in found) {
      return found as AbortSignal;
    }
  }
  return undefined;
}
