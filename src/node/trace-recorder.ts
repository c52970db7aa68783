import { createWriteStream, openSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { type LookupTap, tapLookups } from '../cache/taps.js';
import { checkLimit, checkOptionNames, isReference } from '../support/checks.js';
import { mustBe } from '../support/wording.js';
import { KeyStream } from './key-stream.js';

/** The limits of a recording. Reaching either ends it, so that a trace never has gaps. */
export interface TraceOptions {
  /** How many lookups to record. Default: 100,000,000, which take 1.7 GB uncompressed. */
  maximumLookups?: number | undefined;
  /** How many may wait in memory for the destination, at 8 bytes each. Default: 4,000,000. */
  maximumBacklog?: number | undefined;
}

/** A recording that has been written out. */
export interface TraceSummary {
  /** The lines in the trace. */
  readonly lookups: number;
  /** What ended it: a call of `stop`, or one of the two limits. */
  readonly endedBy: 'stop' | 'maximumLookups' | 'maximumBacklog';
}

/** A recording under way. */
export interface TraceRecording {
  /** Settles once the trace is written, whatever ended it. Rejects if the destination failed. */
  readonly finished: Promise<TraceSummary>;
  /** Ends the recording, and returns `finished`. */
  stop(): Promise<TraceSummary>;
}

interface Tappable {
  [tapLookups](tap: LookupTap): () => void;
}

/**
 * Writes a hash of each key that a core or managed cache is asked for, in the form that
 * `cortado simulate` reads. The cache never waits for the destination, nor fails with it.
 *
 * @param destination A stream, which is ended afterwards, or a new file, gzipped if it ends in `.gz`.
 * @throws The file system's error if the file exists or cannot be made.
 */
export function recordTrace(
  cache: { getOrLoad: unknown },
  destination: string | URL | NodeJS.WritableStream,
  options: TraceOptions = {},
): TraceRecording {
  checkOptionNames(options, 'recordTrace', ['maximumLookups', 'maximumBacklog']);
  const { maximumLookups = 100_000_000, maximumBacklog = 4_000_000 } = options;
  checkLimit(maximumLookups, 'maximumLookups', 1);
  checkLimit(maximumBacklog, 'maximumBacklog', KeyStream.SMALLEST_BACKLOG);
  if (!isReference(cache) || !(tapLookups in cache)) {
    throw new TypeError(mustBe('cache', 'a cache from createCache or from a manager', cache));
  }

  const keys = new KeyStream();
  let lookups = 0;
  let endedBy: TraceSummary['endedBy'] | undefined;
  const untap = (cache as Tappable)[tapLookups]((id) => {
    keys.add(id);
    if (++lookups === maximumLookups) end('maximumLookups');
    else if (keys.backlog >= maximumBacklog) end('maximumBacklog');
  });

  function end(reason: TraceSummary['endedBy']): void {
    if (endedBy !== undefined) return;
    endedBy = reason;
    untap();
    keys.finish();
  }

  let written: Promise<void>;
  try {
    written = pipeline([keys, ...open(destination)]);
  } catch (error) {
    untap();
    throw error;
  }
  const finished = written
    .finally(() => end('stop'))
    .then(() => ({ lookups, endedBy: endedBy ?? 'stop' }));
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
  if (typeof destination === 'string' || destination instanceof URL) {
    const file = createWriteStream(destination, { fd: openSync(destination, 'wx') });
    return String(destination).endsWith('.gz') ? [createGzip(), file] : [file];
  }
  if (typeof destination?.write === 'function') return [destination];
  throw new TypeError(
    mustBe('destination', 'a path, a file URL or a writable stream', destination),
  );
}
