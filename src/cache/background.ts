import { isThenable } from '../support/checks.js';
import { describe } from '../support/wording.js';
import type { Clock } from '../time/clock.js';
import type { CacheOptions, ErrorContext } from './options.js';

const LOGS_PER_PERIOD = 5;
const LOG_PERIOD = 60_000;

type Handlers<K> = Pick<CacheOptions<K, unknown>, 'onError' | 'waitUntil'>;

/** Looks after work that has no caller: keeps its host awake, and reports its failures. */
export class Background<K> {
  private readonly handlers: Handlers<K>;
  private readonly clock: Clock;
  private periodStart = -Infinity;
  private logged = 0;
  private unlogged = 0;

  constructor(handlers: Handlers<K>, clock: Clock) {
    this.handlers = handlers;
    this.clock = clock;
  }

  /** Never throws. */
  report(error: unknown, context: ErrorContext<K>): void {
    const { onError } = this.handlers;
    if (!onError) {
      this.log(error, context);
      return;
    }
    const logBoth = (second: unknown): void =>
      this.log(new AggregateError([error, second], 'onError failed too.'), context);
    try {
      const result = onError(error, context);
      if (isThenable(result)) result.then(undefined, logBoth);
    } catch (second) {
      logBoth(second);
    }
  }

  /** Reports the work if it fails. Never throws, and leaves no rejection unhandled. */
  follow(work: PromiseLike<unknown>, context: ErrorContext<K>): void {
    const finished = Promise.resolve(work).then(
      () => undefined,
      (error) => this.report(error, context),
    );
    const { waitUntil } = this.handlers;
    if (!waitUntil) return;
    const report = (error: unknown): void =>
      this.report(error, { source: 'waitUntil', key: context.key });
    try {
      const result = waitUntil(finished);
      if (isThenable(result)) result.then(undefined, report);
    } catch (error) {
      report(error);
    }
  }

  private log(error: unknown, { source, key }: ErrorContext<K>): void {
    const now = this.clock.now();
    if (now - this.periodStart >= LOG_PERIOD) {
      this.periodStart = now;
      this.logged = 0;
    }
    if (this.logged++ >= LOGS_PER_PERIOD) {
      this.unlogged++;
      return;
    }
    const others = this.unlogged > 0 ? ` (and ${this.unlogged} earlier failures not shown)` : '';
    this.unlogged = 0;
    const subject = source === 'store' && key === undefined ? '' : ` for key ${describe(key)}`;
    // The key is the user's text, so it stays out of the format string.
    console.error('%s', `cortado: ${source} failed${subject}${others}:`, error);
  }
}
