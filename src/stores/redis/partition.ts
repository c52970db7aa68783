// The way to one partition's server: a deadline on each command, behind a circuit breaker.
// Only heartbeats try an open circuit, so no caller waits to learn that Redis is still down.
//
// While the client is known to have lost its server, whatever a caller can do without fails at
// once. A change has no substitute, so for one `timeout` it may still wait for the server's return.
//
// While a Cluster moves a slot, it runs a command of one key on whichever server has that key, and
// refuses one of several keys unless one server has them all (`getNodeByQuery` in its cluster.c).
// A refused command is sent again until its deadline. Some clients do that out of our sight, so it
// looks like silence. What tells the two apart is that a later command of one key is answered.
import { StoreUnavailableError } from '../errors.js';
import { Deadline, timedOut } from './deadline.js';
import type { Argument, Driver } from './driver.js';
import {
  circuitIsOpen,
  isRedirection,
  isRefusal,
  isUnknownScript,
  serverIsLost,
  slotIsMoving,
  toStoreError,
} from './failures.js';
import { VOID } from './layout.js';
import type { Loss, LossWatch } from './loss-watch.js';
import type { Outages } from './outages.js';
import { LATE, type Script } from './scripts/lua.js';
import { HEARTBEAT } from './scripts/upkeep.js';

const FAILURES_TO_OPEN = 3;
const RETRY_PAUSE = 20;

/** What a read gives, if it asks to, in place of waiting for its slot to arrive. */
export const MOVING = Symbol('moving');

export interface PartitionEvents {
  onDown(): void;
  /** The host's clock is at least this far ahead of the server's or, if negative, behind it. */
  onSkew(partition: Partition, skew: number): void;
}

/** What all the partitions of a cache share. */
export interface Link {
  readonly driver: Driver;
  readonly timeout: number;
  readonly lossWatch: LossWatch;
  readonly outages: Outages;
}

/** What a command waits out, within its deadline. */
export type Patience = 'nothing' | 'move' | 'moveAndLoss';

type Send = (deadline: Deadline) => Promise<unknown>;

export class Partition {
  readonly index: number;
  readonly root: string;
  readonly #driver: Driver;
  readonly #timeout: number;
  readonly #lossWatch: LossWatch;
  readonly #outages: Outages;
  readonly #events: PartitionEvents | undefined;
  #failures = 0;
  #lastFailure: unknown;
  /** Commands are numbered as they are sent. */
  #lastSent = 0;
  #lastAnswered = 0;
  #probe: Promise<void> | undefined;
  /** Added to `performance.now()`, gives the server's time, or a little before it. */
  #clockOffset = Date.now() - performance.now();

  constructor(
    index: number,
    root: string,
    { driver, timeout, lossWatch, outages }: Link,
    events?: PartitionEvents,
  ) {
    this.index = index;
    this.root = root;
    this.#driver = driver;
    this.#timeout = timeout;
    this.#lossWatch = lossWatch;
    this.#outages = outages;
    this.#events = events;
  }

  get isAvailable(): boolean {
    return this.#failures < FAILURES_TO_OPEN && !this.#lossWatch.loss;
  }

  getMany(keys: string[]): Promise<(Buffer | null)[]> {
    return this.#guard(() => this.#driver.getMany(keys), 'move');
  }

  /** Runs a script that changes nothing, or one key only. */
  run<Reply>(script: Script, keys: string[], args: Argument[]): Promise<Reply> {
    return this.#guard(() => this.#evaluate(script, keys, args), 'move');
  }

  runUnlessMoving<Reply>(
    script: Script,
    keys: string[],
    args: Argument[],
  ): Promise<Reply | typeof MOVING> {
    return this.#guard(() => this.#evaluate(script, keys, args), 'nothing');
  }

  /**
   * Runs a script that starts with `FENCE`, and so does nothing once the server's clock has passed
   * `args[0]`. That is set here, to no more than `limit` from now. A client keeps commands while it
   * reconnects, and a write that we had reported as failed would otherwise land at any later time,
   * on top of newer ones.
   *
   * A server that is giving a slot away also fails a script half-way if it touches a key that it
   * has just deleted. Declaring a key that never exists has the script refused whole instead.
   */
  change<Reply extends unknown[]>(
    script: Script,
    keys: string[],
    args: Argument[],
    limit = Infinity,
    patience: Patience = 'moveAndLoss',
  ): Promise<Reply> {
    if (this.#driver.isCluster) keys.push(this.root + VOID);
    const latest = performance.now() + limit;
    const send = (deadline: Deadline): Promise<unknown> => {
      args[0] = `${Math.floor(Math.min(deadline.earliestEnd, latest) + this.#clockOffset)}`;
      return this.#evaluate(script, keys, args).then((reply) => {
        const [status, serverTime] = reply as unknown[];
        if (status !== LATE && status !== `${LATE}`) return reply;
        const now = performance.now();
        this.#clockOffset = Number(serverTime) - now;
        return deadline.isOver || now > latest ? Promise.reject(new ArrivedLate()) : send(deadline);
      });
    };
    return this.#guard(send, patience);
  }

  /** Returns how many changes have been announced. Success closes the circuit. */
  async heartbeat(): Promise<number> {
    // A client that is reconnecting would only pile these up.
    if (!this.isAvailable && !this.#driver.isReady()) throw this.#whyUnavailable();
    const sentAt = Date.now();
    const send = () => this.#evaluate(HEARTBEAT, [this.root], []);
    const reply = await this.#attempt<unknown[]>(send, 'move');
    const [count, time] = reply.map(Number);
    this.#clockOffset = time - performance.now();
    this.#events?.onSkew(this, Math.max(sentAt - time, 0) + Math.min(Date.now() - time, 0));
    return count;
  }

  #guard<Reply>(send: Send, patience: Patience): Promise<Reply> {
    const { loss } = this.#lossWatch;
    const mayWait =
      !loss || (patience === 'moveAndLoss' && performance.now() - loss.noticedAt < this.#timeout);
    if (mayWait && this.#failures < FAILURES_TO_OPEN) return this.#attempt(send, patience);
    return Promise.reject(this.#whyUnavailable());
  }

  #whyUnavailable(): Error {
    const { loss } = this.#lossWatch;
    return this.#outages.error(loss ? serverIsLost(loss.cause) : circuitIsOpen(this.#lastFailure));
  }

  #attempt<Reply>(send: Send, patience: Patience): Promise<Reply> {
    const number = ++this.#lastSent;
    const { isCluster } = this.#driver;
    const { waiting } = this.#lossWatch;
    const outage = this.#outages.current;
    const yieldsToMove = patience === 'nothing';
    return new Promise((resolve, reject) => {
      const end = () => {
        waiting.delete(onLoss);
        return deadline.end();
      };
      const giveUp = (error: Error) => end() && reject(this.#outages.error(error, outage));
      const onLoss = ({ cause }: Loss) => giveUp(serverIsLost(cause));
      const giveWay = () => end() && resolve(MOVING as Reply);
      const succeed = (reply: unknown) => {
        this.#lastAnswered = Math.max(this.#lastAnswered, number);
        if (!end()) return;
        this.#failures = 0;
        resolve(reply as Reply);
      };
      const fail = (cause: unknown) => {
        if (deadline.isOver) return;
        if (isCluster && isRedirection(cause)) {
          if (yieldsToMove) giveWay();
          else setTimeout(trySending, RETRY_PAUSE);
        } else if (isRefusal(cause) || cause instanceof ArrivedLate) {
          end();
          reject(toStoreError(cause));
        } else {
          giveUp(toStoreError(cause));
          this.#countFailure(cause);
        }
      };
      const trySending = () => {
        try {
          if (!deadline.isOver) send(deadline).then(succeed, fail);
        } catch (cause) {
          fail(cause);
        }
      };
      const onPassed = () => {
        if (!isCluster || this.#lastAnswered <= number) fail(timedOut(this.#timeout));
        else giveUp(slotIsMoving(this.#timeout));
      };
      const onSlice = () => {
        void this.#isOvertaken(number).then((is) => is && yieldsToMove && giveWay());
      };
      const deadline = new Deadline(this.#timeout, onPassed, isCluster ? onSlice : undefined);
      if (patience !== 'moveAndLoss') waiting.add(onLoss);
      trySending();
    });
  }

  /** Whether a later command has been answered first. If none has, one is sent to find out. */
  async #isOvertaken(number: number): Promise<boolean> {
    if (this.#lastAnswered <= number) {
      this.#probe ??= this.#sendProbe().finally(() => {
        this.#probe = undefined;
      });
      await this.#probe;
    }
    return this.#lastAnswered > number;
  }

  async #sendProbe(): Promise<void> {
    const number = ++this.#lastSent;
    try {
      await this.#evaluate(HEARTBEAT, [this.root], []);
      this.#lastAnswered = Math.max(this.#lastAnswered, number);
    } catch {
      // The command that is being waited for will fail too, and is the one that counts.
    }
  }

  #countFailure(cause: unknown): void {
    this.#lastFailure = cause;
    if (++this.#failures === FAILURES_TO_OPEN) this.#events?.onDown();
  }

  #evaluate(script: Script, keys: string[], args: Argument[]): Promise<unknown> {
    return this.#driver.evaluate('evalsha', script.digest, keys, args).catch((error) => {
      if (!isUnknownScript(error)) throw error;
      return this.#driver.evaluate('eval', script.source, keys, args);
    });
  }
}

class ArrivedLate extends StoreUnavailableError {
  constructor() {
    super('A change reached Redis too late to be made safely.');
  }
}
