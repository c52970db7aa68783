// The one connection on which all of a store's caches hear of changes. It is never reconnected
// behind their backs: when it ends they are told, and each subscribes again.
import { withDeadline } from './deadline.js';
import type { Driver, Line } from './driver.js';
import { LossWatch } from './loss-watch.js';

export interface Listener {
  readonly channel: string;
  onMessage(message: string): void;
  onLost(): void;
}

interface Session {
  readonly ready: Promise<Line>;
  line?: Line;
  isConnected?: boolean;
}

export class Subscriber {
  readonly lossWatch: LossWatch;
  readonly #driver: Driver;
  readonly #timeout: number;
  readonly #listeners = new Map<string, Map<Listener, Promise<unknown>>>();
  #session: Session | undefined;

  constructor(driver: Driver, timeout: number) {
    this.#driver = driver;
    this.#timeout = timeout;
    this.lossWatch = new LossWatch(driver, timeout);
  }

  /** Resolves once every later message will reach the listener, until its `onLost`. */
  async subscribe(listener: Listener): Promise<void> {
    const { channel } = listener;
    const session = this.#session ?? this.#dial();
    const peers = this.#listeners.get(channel) ?? new Map<Listener, Promise<unknown>>();
    const [subscribed = session.ready.then((line) => line.subscribe(channel))] = peers.values();
    this.#listeners.set(channel, peers.set(listener, subscribed));
    try {
      await withDeadline(subscribed, this.#timeout);
      if (session !== this.#session) throw new Error('The subscription ended as it began');
    } catch (error) {
      this.#end(session);
      throw error;
    }
  }

  unsubscribe(listener: Listener): void {
    const { channel } = listener;
    const session = this.#session;
    const peers = this.#listeners.get(channel);
    if (!session || !peers?.delete(listener) || peers.size > 0) return;
    this.#listeners.delete(channel);
    if (this.#listeners.size === 0) this.#end(session);
    else session.ready.then((line) => line.unsubscribe(channel)).catch(() => this.#end(session));
  }

  /** For a connection that looks open but has stopped delivering. */
  hangUp(): void {
    if (this.#session) this.#end(this.#session);
  }

  #dial(): Session {
    const session: Session = { ready: Promise.resolve().then(() => this.#connect(session)) };
    this.#session = session;
    return session;
  }

  async #connect(session: Session): Promise<Line> {
    // A Cluster passes each message to all its servers, so any one will do.
    const servers = this.#driver.servers();
    if (servers.length === 0) throw new Error('The client knows of no server');
    const server = servers[Math.floor(Math.random() * servers.length)];
    const line = await server.dial({
      onEnd: () => {
        if (session === this.#session && session.isConnected) this.lossWatch.suspect(server);
        this.#end(session);
      },
      onMessage: (channel, message) => {
        if (session !== this.#session) return;
        for (const listener of this.#listeners.get(channel)?.keys() ?? []) {
          listener.onMessage(message);
        }
      },
    });
    session.line = line;
    if (session === this.#session) await line.connect();
    if (session === this.#session) {
      session.isConnected = true;
      this.lossWatch.acquit();
      return line;
    }
    line.close();
    throw new Error('The connection ended as it began');
  }

  #end(session: Session): void {
    if (session !== this.#session) return;
    this.#session = undefined;
    session.line?.close();
    const listeners = [...this.#listeners.values()].flatMap((peers) => [...peers.keys()]);
    this.#listeners.clear();
    for (const listener of listeners) listener.onLost();
  }
}
