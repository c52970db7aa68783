// A `lazyConnect` client connects on its first command, and after that its `connect()` rejects.
// Whether the application means to call that cannot be known. So the store leaves such a client
// alone, and sends its commands through a duplicate until the application connects or ends it.
import { setHostTimer } from '../../time/timer.js';
import type { IoRedis } from './ioredis.js';

/** One of these follows whatever the application does with its client. */
const EVENTS = ['ready', 'close', 'end'];
/** How long a duplicate that is no longer needed may wait for the answers that it is owed. */
const DRAIN_TIME = 5_000;

const standIns = new WeakMap<IoRedis, StandIn>();

/** All the stores of one client share a duplicate. */
export function standInFor(client: IoRedis): StandIn {
  const standIn = standIns.get(client) ?? new StandIn(client);
  standIns.set(client, standIn);
  return standIn;
}

class StandIn {
  readonly #client: IoRedis;
  #duplicate: Duplicate | undefined;
  #users = 0;

  constructor(client: IoRedis) {
    this.#client = client;
  }

  /** Where commands go now. */
  get current(): IoRedis {
    return this.#duplicate?.client ?? this.#client;
  }

  send<Reply>(command: (client: IoRedis) => Promise<Reply>): Promise<Reply> {
    if (this.#duplicate) return this.#duplicate.send(command);
    if (this.#client.status !== 'wait') return command(this.#client);
    return Promise.reject(new Error('The store is closed'));
  }

  retain(): () => void {
    this.#users++;
    if (!this.#duplicate && this.#client.status === 'wait') {
      this.#duplicate = new Duplicate(this.#client);
      for (const event of EVENTS) this.#client.on(event, this.#stepDown);
    }
    return () => {
      if (--this.#users === 0) this.#stepDown();
    };
  }

  readonly #stepDown = (): void => {
    for (const event of EVENTS) this.#client.off(event, this.#stepDown);
    this.#duplicate?.close();
    this.#duplicate = undefined;
  };
}

class Duplicate {
  readonly client: IoRedis;
  #unanswered = 0;
  #cancelDrain: (() => void) | undefined;

  constructor(original: IoRedis) {
    const options = { lazyConnect: true, enableOfflineQueue: true };
    this.client = original.isCluster
      ? original.duplicate([], options)
      : original.duplicate(options);
    // The commands fail too, and that is reported.
    this.client.on('error', () => {});
  }

  async send<Reply>(command: (client: IoRedis) => Promise<Reply>): Promise<Reply> {
    this.#unanswered++;
    try {
      return await command(this.client);
    } finally {
      if (--this.#unanswered === 0 && this.#cancelDrain) this.#disconnect();
    }
  }

  close(): void {
    if (this.#unanswered === 0 || this.client.status === 'reconnecting') this.#disconnect();
    else this.#cancelDrain = setHostTimer(() => this.#disconnect(), DRAIN_TIME);
  }

  #disconnect(): void {
    this.#cancelDrain?.();
    this.#cancelDrain = undefined;
    if (this.client.status !== 'end') this.client.disconnect();
  }
}
