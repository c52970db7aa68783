// The way to one partition's server: a deadline on each command, behind a circuit breaker.
// Only heartbeats try an open circuit, so no caller waits to learn that Redis is still down.
import { reasonOf } from '../../support/wording.js';
import { StoreError, StoreFullError, StoreUnavailableError } from '../errors.js';
import { withDeadline } from './deadline.js';
import type { Argument, Driver } from './driver.js';
import { RECORD } from './layout.js';
import type { Script } from './lua.js';
import { HEARTBEAT, LATE } from './scripts.js';

const FAILURES_TO_OPEN = 3;
/** Answers that show a healthy server refusing one command. */
const REFUSAL = /^(ERR|OOM|NOPERM|WRONGTYPE)\b/;

/** Inside a script, Redis words a lack of permission differently in each version. */
const FORBIDDEN = /\bNOPERM\b|\bACL failure|user executing the script can't/;

export class Partition {
  readonly index: number;
  readonly #root: string;
  readonly #driver: Driver;
  readonly #timeout: number;
  readonly #onDown: () => void;
  #failures = 0;
  #lastFailure: unknown;
  /** Added to `performance.now()`, gives the server's time, or a little before it. */
  #clockOffset = Date.now() - performance.now();

  constructor(index: number, root: string, driver: Driver, timeout: number, onDown: () => void) {
    this.index = index;
    this.#root = root;
    this.#driver = driver;
    this.#timeout = timeout;
    this.#onDown = onDown;
  }

  get isAvailable(): boolean {
    return this.#failures < FAILURES_TO_OPEN;
  }

  getMany(encodedIds: readonly string[]): Promise<(Buffer | null)[]> {
    const keys = encodedIds.map((id) => this.#root + RECORD + id);
    return this.guard(() => this.#driver.getMany(keys));
  }

  run<Reply>(script: Script, args: Argument[]): Promise<Reply> {
    return this.guard(() => this.#evaluate(script, args));
  }

  /**
   * Runs a script that does nothing once the server's clock has passed `args[2]`, which is set
   * here. A client keeps commands while it reconnects, and a write that we had reported as failed
   * would otherwise land at any later time, on top of newer ones.
   */
  runFenced<Reply extends unknown[]>(script: Script, args: Argument[]): Promise<Reply> {
    const deadline = performance.now() + this.#timeout;
    return this.guard(async () => {
      do {
        args[2] = `${Math.floor(deadline + this.#clockOffset)}`;
        const reply = (await this.#evaluate(script, args)) as Reply;
        if (Number(reply[0]) !== LATE) return reply;
        this.#clockOffset = Number(reply[1]) - performance.now();
      } while (performance.now() < deadline);
      throw new Error('It arrived after its deadline');
    });
  }

  /** Returns how many changes have been announced. Success closes the circuit. */
  async heartbeat(): Promise<number> {
    // A client that is reconnecting would only pile these up.
    if (!this.isAvailable && !this.#driver.isReady()) throw this.#circuitOpen();
    const [count, time] = await this.#attempt<unknown[]>(() => this.#evaluate(HEARTBEAT, []));
    this.#clockOffset = Number(time) - performance.now();
    return Number(count);
  }

  guard<Reply>(send: () => Promise<unknown>): Promise<Reply> {
    return this.isAvailable ? this.#attempt(send) : Promise.reject(this.#circuitOpen());
  }

  async #attempt<Reply>(send: () => Promise<unknown>): Promise<Reply> {
    try {
      const reply = await withDeadline(send(), this.#timeout);
      this.#failures = 0;
      return reply as Reply;
    } catch (cause) {
      if (!REFUSAL.test(reasonOf(cause))) {
        this.#lastFailure = cause;
        if (++this.#failures === FAILURES_TO_OPEN) this.#onDown();
      }
      throw toStoreError(cause);
    }
  }

  #evaluate(script: Script, args: Argument[]): Promise<unknown> {
    return this.#driver.evaluate('evalsha', script.digest, [this.#root], args).catch((error) => {
      if (!reasonOf(error).startsWith('NOSCRIPT')) throw error;
      return this.#driver.evaluate('eval', script.source, [this.#root], args);
    });
  }

  #circuitOpen(): StoreUnavailableError {
    const cause = this.#lastFailure;
    return new StoreUnavailableError(
      `Redis is down, so nothing is sent until it answers again. Last failure: ${reasonOf(cause)}.`,
      { cause },
    );
  }
}

export function toStoreError(cause: unknown): StoreError {
  if (cause instanceof StoreError) return cause;
  const reason = reasonOf(cause);
  if (/\bOOM command not allowed/.test(reason)) {
    const advice = 'Raise its maxmemory, or set a maxmemory-policy that evicts.';
    return new StoreFullError(`Redis is out of memory. ${advice}`, { cause });
  }
  const advice = FORBIDDEN.test(reason)
    ? ' Its ACL must allow this user the keys ~PREFIX:* and the channels &PREFIX:*, and scripts.'
    : '';
  return new StoreUnavailableError(`A command to Redis failed: ${reason}.${advice}`, { cause });
}
