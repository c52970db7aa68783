import { engineOf } from '../cache/internals.js';
import type { Observer } from '../cache/observer.js';
import type { AnyCache } from '../memoize/any-cache.js';
import { checkBoolean, checkOptionNames, checkString, notACache } from '../support/checks.js';
import type { Untyped } from '../support/untyped.js';
import { describe, mustBe } from '../support/wording.js';

interface TracedSpan {
  setAttribute(name: string, value: string): unknown;
  setStatus(status: { code: number; message?: string }): unknown;
  recordException(exception: Error | string): unknown;
  end(): unknown;
}

interface SpanDescription {
  attributes: Record<string, string | number | string[]>;
}

/** A `Tracer` of `@opentelemetry/api`. */
export interface OpenTelemetryTracer {
  startSpan(name: string, description: SpanDescription): TracedSpan;
  startActiveSpan(
    name: string,
    description: SpanDescription,
    work: (span: TracedSpan) => unknown,
  ): unknown;
}

/** The options of `traceOpenTelemetry`. */
export interface TraceOptions {
  /** Puts keys and tags in spans. They often name people. Default: `false`. */
  includeKeys?: boolean | undefined;
}

/** `SpanStatusCode.ERROR`. */
const ERROR = 2;
const MOST_KEYS = 20;

/**
 * Makes a span for each loader call and each wait for the store, under the span of the caller who
 * caused it. A hit in memory makes none. Returns the function that stops it.
 *
 * @throws RangeError if the cache is being traced already.
 */
export function traceOpenTelemetry(
  tracer: OpenTelemetryTracer,
  name: string,
  cache: AnyCache,
  options: TraceOptions = {},
): () => void {
  if (typeof tracer?.startActiveSpan !== 'function') {
    throw new TypeError(mustBe('tracer', 'a Tracer of OpenTelemetry, from getTracer()', tracer));
  }
  checkString(name, "A cache's name");
  checkOptionNames(options, 'traceOpenTelemetry', ['includeKeys']);
  const includeKeys = checkBoolean(options.includeKeys ?? false, 'includeKeys');
  const engine = engineOf(cache);
  if (engine === undefined) throw notACache('cache', cache);
  if (engine.observer) {
    throw new RangeError(`Cache ${describe(name)} is traced already. Stop that first.`);
  }

  const observer = spanObserver(tracer, name, includeKeys);
  engine.observer = observer;
  return () => {
    if (engine.observer === observer) engine.observer = undefined;
  };
}

function spanObserver(tracer: OpenTelemetryTracer, name: string, includeKeys: boolean): Observer {
  return {
    around<T>(
      operation: string,
      keys: readonly unknown[],
      work: () => Promise<T>,
      call?: { readonly signal: AbortSignal },
    ): Promise<T> {
      const attributes = {
        'cache.name': name,
        'cache.key_count': keys.length,
        ...(includeKeys && { 'cache.keys': keys.slice(0, MOST_KEYS).map(spell) }),
      };
      const run = async (span: TracedSpan): Promise<T> => {
        let isOpen = true;
        const end = (failure?: { error: unknown }): void => {
          if (!isOpen) return;
          isOpen = false;
          if (failure) fail(span, failure.error, includeKeys);
          span.end();
        };
        // A loader that is timed out or given up may never settle.
        call?.signal.addEventListener('abort', () => end({ error: call.signal.reason }));
        try {
          const result = await work();
          end(operation === 'store.write' ? (result as Untyped[]).find(isFailure) : undefined);
          return result;
        } catch (error) {
          end({ error });
          throw error;
        }
      };
      // The store's commands are batched, and so are no one caller's children.
      if (operation !== 'load') return run(tracer.startSpan(`cache.${operation}`, { attributes }));
      return tracer.startActiveSpan('cache.load', { attributes }, run) as Promise<T>;
    },
  };
}

const spell = (key: unknown): string => (typeof key === 'string' ? key : describe(key));

const isFailure = (result: { status: string }): boolean => result.status === 'failed';

function fail(span: TracedSpan, error: unknown, includeKeys: boolean): void {
  const { name, code, message } = Object(error);
  span.setAttribute('error.type', typeof name === 'string' ? name : '_OTHER');
  // The messages of the cache's own errors quote keys.
  if (!includeKeys && typeof code === 'string' && code.startsWith('CORTADO_')) {
    span.setStatus({ code: ERROR });
    return;
  }
  const text = typeof message === 'string' ? message : describe(error);
  span.recordException(typeof message === 'string' ? (error as Error) : text);
  span.setStatus({ code: ERROR, message: text });
}
