// node-fetch and its like give bodies as Node streams. This entry runs where there is no
// `node:stream` to import, so the class to make one with is taken from a stream that they gave.
import type { Readable } from 'node:stream';
import type { Body } from './bodies.js';

export type ReadableClass = Pick<typeof Readable, 'from'>;

/** `Readable` itself, or `undefined` if the stream does not descend from it. */
export function readableClassOf(stream: Readable): ReadableClass | undefined {
  let found: ReadableClass | undefined;
  // The last to have `from`, since that of `Duplex` makes streams of objects.
  for (let type = stream.constructor; 'from' in type; type = Object.getPrototypeOf(type)) {
    found = type as unknown as ReadableClass;
  }
  return found;
}

export function toWebStream(stream: Readable): Body {
  const chunks = stream[Symbol.asyncIterator]();
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await chunks.next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: () => void stream.destroy(),
    },
    { highWaterMark: 0 },
  );
}

export function toNodeStream(body: Body | Uint8Array, type: ReadableClass): Readable {
  if (!('getReader' in body))
    return type.from(body.length > 0 ? [body] : [], { objectMode: false });
  const reader = body.getReader();
  const chunks = { next: () => reader.read() };
  const stream = type.from({ [Symbol.asyncIterator]: () => chunks } as AsyncIterable<Uint8Array>, {
    objectMode: false,
  });
  // Not left to the iterator's `return`, which would wait for a read that may never end.
  return stream.once('close', () => reader.cancel().catch(() => {}));
}
