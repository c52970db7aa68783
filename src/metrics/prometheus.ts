import type { AnyCache } from '../memoize/any-cache.js';
import { mustBe } from '../support/wording.js';
import {
  checkMonitorable,
  INSTRUMENTS,
  type Instrument,
  samplesOf,
  snapshotOf,
} from './instruments.js';

/** A `Registry` of `prom-client`. */
export interface PrometheusRegistry {
  registerMetric(metric: never): void;
  getSingleMetric(name: string): unknown;
  removeSingleMetric(name: string): void;
}

type Caches = Map<string, AnyCache>;

/** Registered, so that the `import` and `require` copies of this module can share a registry. */
const CACHES = /* @__PURE__ */ Symbol.for('cortado.monitoredCaches');

/**
 * Adds a cache to a `prom-client` registry, with `name` as its `cache` label. It is read at each
 * scrape, and costs nothing between them. Returns the function that takes it out again.
 *
 * @throws TypeError if the cache records no statistics, RangeError if the name is in use.
 */
export function monitorPrometheus(
  registry: PrometheusRegistry,
  name: string,
  cache: AnyCache,
): () => void {
  if (typeof registry?.registerMetric !== 'function') {
    throw new TypeError(mustBe('registry', 'a Registry of prom-client', registry));
  }
  const caches = findCaches(registry) ?? new Map();
  checkMonitorable(name, cache, caches);
  caches.set(name, cache);
  for (const instrument of INSTRUMENTS) {
    if (registry.getSingleMetric(nameOf(instrument))) continue;
    registry.registerMetric(metricFor(instrument, caches) as never);
  }

  let isStopped = false;
  return () => {
    if (!isStopped) caches.delete(name);
    isStopped = true;
    if (caches.size > 0) return;
    for (const metricName of INSTRUMENTS.map(nameOf)) {
      const isOurs = cachesOf(registry.getSingleMetric(metricName)) === caches;
      if (isOurs) registry.removeSingleMetric(metricName);
    }
  };
}

/** Prometheus has one metric for each name, which all the caches in a registry share. */
function findCaches(registry: PrometheusRegistry): Caches | undefined {
  let caches: Caches | undefined;
  for (const name of INSTRUMENTS.map(nameOf)) {
    const metric = registry.getSingleMetric(name);
    if (metric === undefined) continue;
    caches = cachesOf(metric);
    if (caches === undefined) {
      throw new RangeError(
        `The registry has a metric of its own named ${name}. Rename it, or use another registry.`,
      );
    }
  }
  return caches;
}

const cachesOf = (metric: unknown) => (metric as { [CACHES]?: Caches } | undefined)?.[CACHES];

function nameOf({ name, unit, kind }: Instrument): string {
  const parts = [...name.split('.'), unit, kind === 'counter' && 'total'];
  return parts.filter(Boolean).join('_');
}

/**
 * What a registry asks of a metric. prom-client's own `Counter` can only be added to, and would have
 * to be imported from the very copy of the package that made the registry.
 */
function metricFor(instrument: Instrument, caches: Caches) {
  return {
    [CACHES]: caches,
    // An OpenMetrics registry takes the suffix off this, and puts it back on the samples.
    name: nameOf(instrument),
    help: instrument.description,
    type: instrument.kind === 'counter' ? 'counter' : 'gauge',
    // How the workers of a cluster are combined.
    aggregator: instrument.kind === 'flag' ? 'min' : 'sum',
    async get() {
      const { name, help, type, aggregator } = this;
      const values = [...caches].flatMap(([label, cache]) =>
        samplesOf(instrument, label, snapshotOf(cache)),
      );
      return { name, help, type, aggregator, values };
    },
    /** The counts are the caches' own. */
    reset() {},
  };
}
