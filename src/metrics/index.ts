export { monitorOpenTelemetry, type OpenTelemetryMeter } from './open-telemetry.js';
export { monitorPrometheus, type PrometheusRegistry } from './prometheus.js';
export { type OpenTelemetryTracer, type TraceOptions, traceOpenTelemetry } from './tracing.js';
