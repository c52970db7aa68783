import { isBytes, type Recorder } from '../recorder.js';

type Body = ReadableStream<Uint8Array>;

/** Copies a body for as long as the recorder wants it, handing on each chunk as it comes. */
async function pump(
  reader: ReadableStreamDefaultReader<Uint8Array>,
  recorder: Recorder,
  handOn: (chunk: Uint8Array) => void,
): Promise<void> {
  try {
    while (recorder.isRecording) {
      const { done, value } = await reader.read();
      if (done) return recorder.finish();
      // A stream may be made to carry anything, and what to do about that is up to its reader.
      if (isBytes(value)) recorder.add(value);
      else recorder.cancel();
      handOn(value);
    }
  } finally {
    recorder.cancel();
  }
}

/**
 * The same bytes, recorded as they pass. Until the recorder is full they are read without waiting
 * for the client, so that a slow or idle one does not hold up the requests waiting behind it.
 */
export function recordThrough(body: Body, recorder: Recorder, signal: AbortSignal): Body {
  const reader = body.getReader();
  const cancel = (): void => recorder.cancel();
  signal.addEventListener('abort', cancel, { once: true });
  let recorded: Promise<void>;
  return new ReadableStream<Uint8Array>({
    start(controller) {
      recorded = pump(reader, recorder, (chunk) => controller.enqueue(chunk)).finally(() =>
        signal.removeEventListener('abort', cancel),
      );
      return recorded;
    },
    async pull(controller) {
      // workerd pulls as soon as a chunk is enqueued, without waiting for `start`.
      await recorded;
      const { done, value } = await reader.read();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel(reason) {
      recorder.cancel();
      return reader.cancel(reason);
    },
  });
}

/** Records a body that no client is waiting for. */
export async function recordAlone(body: Body, recorder: Recorder): Promise<void> {
  const reader = body.getReader();
  await pump(reader, recorder, () => {});
  await reader.cancel();
}

/** Frees the connection behind a body that nobody will read, and whose failure is of no interest. */
export function discard({ body }: Response): void {
  body?.cancel().catch(() => {});
}
