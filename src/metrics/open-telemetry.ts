import type { AnyCache } from '../memoize/any-cache.js';
import { mustBe } from '../support/wording.js';
import { checkMonitorable, INSTRUMENTS, samplesOf, snapshotOf } from './instruments.js';

interface Description {
  description: string;
  unit: string;
}

interface Results<Observable> {
  observe(observable: Observable, value: number, attributes: Record<string, string>): void;
}

/** A `Meter` of `@opentelemetry/api`. */
export interface OpenTelemetryMeter<Observable = unknown> {
  createObservableCounter(name: string, description: Description): Observable;
  createObservableGauge(name: string, description: Description): Observable;
  addBatchObservableCallback(
    callback: (results: Results<Observable>) => void,
    observables: Observable[],
  ): void;
  removeBatchObservableCallback(
    callback: (results: Results<Observable>) => void,
    observables: Observable[],
  ): void;
}

const namesByMeter = /* @__PURE__ */ new WeakMap<object, Set<string>>();

/**
 * Reports a cache through an OpenTelemetry meter, with `name` as its `cache` attribute. It is read
 * at each collection, and costs nothing between them. Returns the function that stops it.
 *
 * @throws TypeError if the cache records no statistics, RangeError if the name is in use.
 */
export function monitorOpenTelemetry<Observable>(
  meter: OpenTelemetryMeter<Observable>,
  name: string,
  cache: AnyCache,
): () => void {
  if (typeof meter?.addBatchObservableCallback !== 'function') {
    throw new TypeError(mustBe('meter', 'a Meter of OpenTelemetry, from getMeter()', meter));
  }
  const names = namesByMeter.get(meter) ?? new Set();
  checkMonitorable(name, cache, names);
  namesByMeter.set(meter, names.add(name));

  const observables = INSTRUMENTS.map(({ name, kind, description, unit }) => {
    const create = kind === 'counter' ? 'createObservableCounter' : 'createObservableGauge';
    return meter[create](name, { description, unit: unit ? 's' : '' });
  });
  const observe = (results: Results<Observable>): void => {
    const snapshot = snapshotOf(cache);
    for (const [at, instrument] of INSTRUMENTS.entries()) {
      for (const { value, labels } of samplesOf(instrument, name, snapshot)) {
        results.observe(observables[at], value, labels);
      }
    }
  };
  meter.addBatchObservableCallback(observe, observables);

  let isStopped = false;
  return () => {
    if (isStopped) return;
    isStopped = true;
    names.delete(name);
    meter.removeBatchObservableCallback(observe, observables);
  };
}
