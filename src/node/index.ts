export {
  type HeapPressureOptions,
  type Shrinkable,
  shrinkUnderPressure,
} from './heap-pressure.js';
export {
  recordTrace,
  type TraceOptions,
  type TraceRecording,
  type TraceSummary,
} from './trace-recorder.js';
