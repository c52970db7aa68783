// Bodies on their way to a caller, who must be able to do with them all that the origin's allow.
import type { Readable } from 'node:stream';
import { isReference } from '../../support/checks.js';
import { ifSupported } from '../../support/host-apis.js';
import { isBytes } from '../../support/kinds.js';
import type { Recorder } from '../recorder.js';

export type Body = ReadableStream<Uint8Array>;
type Controller = ReadableStreamDefaultController<Uint8Array> | ReadableByteStreamController;

/** How a body answers its caller's signal. */
export interface Abort {
  readonly signal: AbortSignal;
  /** Whether an abort fails a body that is yet to be read, as it does one from the network. */
  readonly failsBody: boolean;
}

/** Frees the connection behind a body that was recorded in part, and then dropped. */
let dropped: FinalizationRegistry<ReadableStreamDefaultReader<Uint8Array>> | undefined;

const retained = /* @__PURE__ */ new WeakMap<object, unknown[]>();

/**
 * Keeps `others` alive for as long as `holder` is. undici cancels an unread body once the response
 * that it came with is collected, and stops passing on an abort once a request on its way is.
 */
export function retain<T>(holder: T, ...others: unknown[]): T {
  if (isReference(holder)) retained.set(holder, [...(retained.get(holder) ?? []), ...others]);
  return holder;
}

/** Streams are known by their shape, since they may be of another realm or library. */
export function isWebStream(value: unknown): value is Body {
  return isReference(value) && typeof (value as Body).getReader === 'function';
}

export function isNodeStream(value: unknown): value is Readable {
  return isReference(value) && typeof (value as Readable).pipe === 'function';
}

/** Frees the connection behind a body that nobody will read, and whose failure is of no interest. */
export function discard(body: unknown): void {
  if (isWebStream(body)) body.cancel().catch(() => {});
  else if (isNodeStream(body)) body.on('error', () => {}).destroy?.();
}

/**
 * The same bytes, recorded as they pass. Until the recorder is full they are read without waiting
 * for the client, so that a slow or idle one does not hold up the requests waiting behind it.
 */
export function recordThrough(body: Body, recorder: Recorder, abort?: Abort): Body {
  const isByteStream = takesOwnBuffers(body);
  const reader = body.getReader();
  const ahead: Uint8Array[] = [];
  let wake = (): void => {};
  let isPumping = true;
  const pumped = pump(reader, recorder, (chunk) => {
    ahead.push(chunk);
    wake();
  }).finally(() => {
    isPumping = false;
    wake();
  });
  let fail: (error: unknown) => void = () => {};
  pumped.catch((error) => fail(error));

  const stream = streamOf(isByteStream, abort, {
    start: (controller) => {
      fail = (error) => controller.error(error);
    },
    onAbort: () => recorder.cancel(),
    async next() {
      while (ahead.length === 0 && isPumping) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      if (ahead.length > 0) return { done: false, value: ahead.shift() as Uint8Array };
      return reader.read();
    },
    cancel(reason) {
      recorder.cancel();
      return reader.cancel(reason);
    },
  });
  dropped ??= ifSupported(() => new FinalizationRegistry(release));
  dropped?.register(stream, reader);
  return stream;
}

function release(reader: ReadableStreamDefaultReader<Uint8Array>): void {
  reader.cancel().catch(() => {});
}

/** Records a body that no client is waiting for. */
export async function recordAlone(body: Body, recorder: Recorder): Promise<void> {
  const reader = body.getReader();
  await pump(reader, recorder, () => {});
  await reader.cancel();
}

/** Stored bytes as a body that an abort can fail. It takes them over. */
export function abortable(bytes: Uint8Array, abort: Abort): Body {
  const chunks = [bytes].values();
  return streamOf(true, abort, { next: () => chunks.next() });
}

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

type Step = { readonly done: true } | { readonly done?: false; readonly value: Uint8Array };

interface Source {
  start?(controller: Controller): void;
  next(): Step | Promise<Step>;
  cancel?(reason: unknown): Promise<void>;
  onAbort?(): void;
}

/** A stream that takes from its source only as it is read, and so stays open to an abort till then. */
function streamOf(isByteStream: boolean, abort: Abort | undefined, source: Source): Body {
  let stopListening = (): void => {};
  const underlying = {
    ...(isByteStream && { type: 'bytes' }),
    start(controller: Controller): void {
      source.start?.(controller);
      if (!abort) return;
      const { signal, failsBody } = abort;
      const onAbort = (): void => {
        source.onAbort?.();
        if (failsBody) controller.error(signal.reason);
      };
      if (signal.aborted) onAbort();
      retain(controller, onAbort);
      stopListening = listenWeakly(signal, onAbort);
    },
    async pull(controller: Controller): Promise<void> {
      let step = await source.next();
      // A byte stream refuses an empty chunk.
      while (isByteStream && !step.done && step.value.length === 0) step = await source.next();
      if (!step.done) return controller.enqueue(step.value as Uint8Array<ArrayBuffer>);
      stopListening();
      controller.close();
      // A reader that has lent a buffer waits to have it back.
      if ('byobRequest' in controller) (controller.byobRequest as ByobRequest)?.respond(0);
    },
    cancel(reason: unknown): Promise<void> | undefined {
      stopListening();
      return source.cancel?.(reason);
    },
  };
  return new ReadableStream(underlying as object, { highWaterMark: 0 });
}

/** So that a signal keeps no dropped body alive. Returns the function that stops listening. */
function listenWeakly(signal: AbortSignal, onAbort: () => void): () => void {
  const reference = weakly(onAbort);
  const listener = (): void => reference.deref()?.();
  signal.addEventListener('abort', listener, { once: true });
  return () => signal.removeEventListener('abort', listener);
}

function weakly<T extends object>(target: T): Pick<WeakRef<T>, 'deref'> {
  return ifSupported(() => new WeakRef(target)) ?? { deref: () => target };
}

type ByobRequest = { respond(bytes: number): void } | null | undefined;

function takesOwnBuffers(body: Body): boolean {
  try {
    body.getReader({ mode: 'byob' }).releaseLock();
    return true;
  } catch {
    return false;
  }
}
