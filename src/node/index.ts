export {
  type HeapPressureOptions,
  shrinkUnderPressure,
} from './heap-pressure.js';
export {
  recordTrace,
  type TraceOptions,
  type TraceRecording,
  type TraceSummary,
} from './trace-recorder.js';
