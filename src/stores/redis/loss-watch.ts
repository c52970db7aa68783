// A client that has lost its connection queues commands, alike when it will be back in a moment and
// when its server has died. To wait is right in the first case, and costs each read its `timeout`
// in the second. A new connection tells the two apart: a server that is gone refuses it.
import { setTimeout as sleep } from 'node:timers/promises';
import { withDeadline } from './deadline.js';
import type { Driver, Server } from './driver.js';

export interface Loss {
  /** Why a new connection failed. */
  readonly cause: unknown;
  /** By `performance.now()`. */
  readonly noticedAt: number;
}

const LONGEST_PAUSE = 250;

const ignore = () => {};

/** Knows when a store's client, which had reached its server, has lost it. */
export class LossWatch {
  /** Each is called once a loss is noticed, and is its owner's to remove. */
  readonly waiting = new Set<(loss: Loss) => void>();
  readonly #driver: Driver;
  readonly #timeout: number;
  #loss: Loss | undefined;
  /** Counts suspicions and acquittals, each of which ends the watch before it. */
  #round = 0;

  constructor(driver: Driver, timeout: number) {
    this.#driver = driver;
    this.#timeout = timeout;
  }

  /** It ends as soon as the client is ready, so memory is never preferred to a store in reach. */
  get loss(): Loss | undefined {
    if (this.#loss && this.#driver.isReady()) this.#loss = undefined;
    return this.#loss;
  }

  /**
   * This server has ended the subscription. The client may notice later, and a server that is going
   * down may still take a connection. So it is watched until commands' own deadlines have spoken.
   */
  suspect(server: Server): void {
    void this.#watch(server, ++this.#round);
  }

  /** The subscription is back. */
  acquit(): void {
    this.#round++;
  }

  async #watch(server: Server, round: number): Promise<void> {
    const end = performance.now() + this.#timeout;
    for (let pause = 1; round === this.#round && performance.now() < end; pause *= 4) {
      // A client that is ready has its server, or on a Cluster some of them.
      const refusal = !this.#driver.isReady() && (await this.#refusalBy(server).catch(ignore));
      if (refusal && !this.#driver.isReady()) {
        this.#loss = { cause: refusal.cause, noticedAt: performance.now() };
        for (const tell of this.waiting) tell(this.#loss);
        return;
      }
      await sleep(Math.min(pause, LONGEST_PAUSE), undefined, { ref: false });
    }
  }

  /** Silence proves nothing, and rejects. */
  async #refusalBy(server: Server): Promise<{ cause: unknown } | undefined> {
    // `ioredis` rejects with "Connection is closed", and gives the reason in an event.
    const causes: unknown[] = [];
    const dialling = server.dial({ onMessage: ignore, onEnd: (cause) => causes.push(cause) });
    const connecting = dialling.then((line) =>
      line.connect().then(ignore, (cause) => ({ cause: causes[0] ?? cause })),
    );
    try {
      return (await withDeadline(connecting, this.#timeout)) ?? undefined;
    } finally {
      dialling.then((line) => line.close()).catch(ignore);
    }
  }
}
