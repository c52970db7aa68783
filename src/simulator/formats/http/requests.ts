// The one place that decides which HTTP requests count, and under what key, whatever logged them.
import { LEFT_OUT } from '../../remarks.js';
import type { Key, RequestSink } from '../format.js';
import { parseWeight } from '../values.js';

export const REQUEST_LINE = /^([A-Z][A-Z_-]*) (.+?)(?: HTTP\/[\d.]+)?$/;
export const ABSOLUTE_URL = /^[a-z][a-z\d+.-]*:\/\/([^/?#]*)/i;

export class HttpRequests {
  readonly #sink: RequestSink;
  readonly #countsErrors: boolean;
  readonly #hostAdvice: string;
  #firstHost: string | undefined;

  /** `hostAdvice` says how to leave the host out of the key. */
  constructor(sink: RequestSink, countsErrors: boolean, hostAdvice: string) {
    this.#sink = sink;
    this.#countsErrors = countsErrors;
    this.#hostAdvice = hostAdvice;
  }

  /** Whether a request counts. If not, it has been reported as left out. */
  admit(method: string | undefined, status: string | undefined): boolean {
    const sink = this.#sink;
    if (sink.weighted) {
      // HEAD, 206 and 304 responses log the size of less than the whole object.
      if (method === 'GET' && (status === undefined || Number(status) === 200)) return true;
      sink.skip(LEFT_OUT.notWhole);
      return false;
    }
    if (method !== 'GET' && method !== 'HEAD') {
      sink.skip(LEFT_OUT.notGet);
      return false;
    }
    const code = Number(status);
    if (status === undefined || (code >= 100 && code < 400)) return true;
    if (this.#countsErrors) sink.remarks.errors++;
    else sink.skip(LEFT_OUT.error);
    return this.#countsErrors;
  }

  add(key: Key, bytes: string | undefined): void {
    const isLogged = this.#sink.weighted && isGiven(bytes);
    this.#sink.add(key, isLogged ? parseWeight(bytes) : 0);
  }

  /** Two sites' `/` are two objects, so the key has the host wherever the log does. */
  keyOf(target: string, loggedHost?: string): string {
    const [origin = '', hostInUrl] = target[0] === '/' ? [] : (ABSOLUTE_URL.exec(target) ?? []);
    const host = (hostInUrl ?? (isGiven(loggedHost) ? loggedHost : '')).toLowerCase();
    this.#noteHost(host);
    // HTTP/2 requests may be logged as whole URLs, and HTTP/1.1 ones for the same object as paths.
    return origin && !isGiven(loggedHost) ? target : host + target.slice(origin.length);
  }

  #noteHost(host: string): void {
    this.#firstHost ??= host;
    if (host === this.#firstHost) return;
    this.#sink.remarks.note(
      host && this.#firstHost
        ? `The log names several hosts, so a key is a host and a path. ${this.#hostAdvice}`
        : `Only some requests name a host, and they count apart from the rest. ${this.#hostAdvice}`,
    );
  }
}

export function pathOf(target: string): string {
  return target.replace(ABSOLUTE_URL, '');
}

/** Logs write `-` for what they do not know. */
export function isGiven(field: string | undefined): field is string {
  return field !== undefined && field !== '' && field !== '-';
}
