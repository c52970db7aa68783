import { createWriteStream, openSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { engineOf } from '../cache/internals.js';
import { setTap } from '../cache/taps.js';
import type { AnyCache } from '../memoize/any-cache.js';
import { checkLimit, checkOptionNames, notACache } from '../support/checks.js';
import { isUrl } from '../support/kinds.js';
import { mustBe } from '../support/wording.js';
import { KeyStream } from './key-stream.js';

/** The limits of a recording. Reaching either ends it, so that a trace never has gaps. */
export interface TraceOptions {
  /** How many lookups to record. Default: 100,000,000, which take 1.7 GB uncompressed. */
  maxRequests?: number | undefined;
  /** How many may wait in memory for the destination, at 8 bytes each. Default: 4,000,000. */
  maxBacklog?: number | undefined;
}

/** A recording that has been written out. */
export interface TraceSummary {
  /** The lines in the trace. */
  readonly requestCount: number;
  /** A call of `stop`, the cache's closing, the process running out of work, or a limit. */
  readonly endedBy: 'stop' | 'close' | 'exit' | 'maxRequests' | 'maxBacklog';
}

/** A recording under way. */
export interface TraceRecording {
  /** Settles once the trace is written, whatever ended it. Rejects if the destination failed. */
  readonly finished: Promise<TraceSummary>;
  /** Ends the recording, and returns `finished`. */
  stop(): Promise<TraceSummary>;
}

/**
 * Writes a hash of each key that a cache is asked for, in the form that
 * `cortado simulate` reads. The cache never waits for the destination, nor fails with it.
 *
 * @param destination A new file, gzipped if its name ends in `.gz`, or a stream. That is ended
 * afterwards, unless it is standard output or error.
 * @throws The file system's error if the file exists or cannot be made.
 */
export function recordTrace(
  cache: AnyCache,
  destination: string | URL | NodeJS.WritableStream,
  options: TraceOptions = {},
): TraceRecording {
  checkOptionNames(options, 'recordTrace', ['maxRequests', 'maxBacklog']);
  const { maxRequests = 100_000_000, maxBacklog = 4_000_000 } = options;
  checkLimit(maxRequests, 'maxRequests', 1);
  checkLimit(maxBacklog, 'maxBacklog', KeyStream.SMALLEST_BACKLOG);
  const engine = engineOf(cache);
  if (engine === undefined) throw notACache('cache', cache);

  const keys = new KeyStream();
  let requestCount = 0;
  let endedBy: TraceSummary['endedBy'] | undefined;
  const untap = setTap(engine, {
    lookedUp(id) {
      keys.add(id);
      if (++requestCount === maxRequests) end('maxRequests');
      else if (keys.backlog >= maxBacklog) end('maxBacklog');
    },
    closed: () => end('close'),
  });
  const beforeExit = (): void => end('exit');

  function end(reason: TraceSummary['endedBy']): void {
    if (endedBy !== undefined) return;
    endedBy = reason;
    untap();
    process.off('beforeExit', beforeExit);
    keys.finish();
  }

  let written: Promise<void>;
  try {
    const isStandard = destination === process.stdout || destination === process.stderr;
    written = pipeline([keys, ...open(destination)], { end: !isStandard });
  } catch (error) {
    untap();
    throw error;
  }
  process.on('beforeExit', beforeExit);
  if (cache.isClosed) end('close');
  const finished = written
    .finally(() => end('stop'))
    .then(() => ({ requestCount, endedBy: endedBy ?? 'stop' }));
  // A full disk must not crash a server that looks at the result only later.
  finished.catch(() => {});
  return {
    finished,
    stop() {
      end('stop');
      return finished;
    },
  };
}

function open(destination: string | URL | NodeJS.WritableStream): NodeJS.WritableStream[] {
  if (typeof destination === 'string' || isUrl(destination)) {
    const file = createWriteStream(destination, { fd: openSync(destination, 'wx') });
    return String(destination).endsWith('.gz') ? [createGzip(), file] : [file];
  }
  if (typeof destination?.write === 'function') return [destination];
  throw new TypeError(
    mustBe('destination', 'a path, a file URL or a writable stream', destination),
  );
}
