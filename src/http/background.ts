import { Background as CoreBackground } from '../cache/background.js';
import type { CacheOptions } from '../cache/options.js';
import type { HttpErrorContext } from './options.js';
import type { Settings } from './settings.js';

/** Looks after work that no client waits for. Neither method throws. */
export interface Background {
  report(error: unknown, context: HttpErrorContext): void;
  /** Keeps the host awake until the work is done, and reports it if it fails. */
  follow(work: PromiseLike<unknown>, context: HttpErrorContext): void;
}

/** The core's will do: it hands each context on unread, so the sources may be our own. */
export function backgroundFor(settings: Settings): Background {
  const handlers = settings as Pick<CacheOptions<string, unknown>, 'onError' | 'waitUntil'>;
  return new CoreBackground(handlers, settings.clock) as Background;
}
