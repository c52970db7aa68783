import type { Keyed } from '../cache/identity.js';

export interface KeyLock {
  /** Resolves when the earlier locks on these keys have been released. Absent if there are none. */
  readonly ready: Promise<unknown> | undefined;
  release(): void;
}

/**
 * Lets this node's work on a key go in the order in which it asked, while other keys go ahead. A
 * lock joins the queue of all its keys at once, so two locks can never wait for each other.
 */
export class KeyLocks<K> {
  /** The release of each key's last lock. A key is forgotten when its queue is empty. */
  private readonly lasts = new Map<unknown, { readonly key: K; readonly freed: Promise<void> }>();
  /** The release of the last lock on every key, until it comes. */
  private barrier: Promise<void> | undefined = undefined;

  acquire(keyed: readonly Keyed<K>[]): KeyLock {
    let free: () => void;
    const freed = new Promise<void>((resolve) => {
      free = resolve;
    });
    let earlier = this.barrier && new Set([this.barrier]);
    for (const [id, key] of keyed) {
      const last = this.lasts.get(id)?.freed;
      if (last !== undefined && last !== freed) {
        earlier ??= new Set();
        earlier.add(last);
      }
      this.lasts.set(id, { key, freed });
    }
    return {
      ready: earlier && Promise.all(earlier),
      release: () => {
        for (const [id] of keyed) if (this.lasts.get(id)?.freed === freed) this.lasts.delete(id);
        free();
      },
    };
  }

  /** A lock on every key at once, for work whose keys only a store knows. */
  acquireAll(): KeyLock {
    const ready = this.drained();
    let free: () => void;
    const freed = new Promise<void>((resolve) => {
      free = resolve;
    });
    this.barrier = freed;
    return {
      ready,
      release: () => {
        if (this.barrier === freed) this.barrier = undefined;
        free();
      },
    };
  }

  /** Whether the key is locked by name. */
  isHeld(id: unknown): boolean {
    return this.lasts.has(id);
  }

  heldKeys(): Keyed<K>[] {
    return Array.from(this.lasts, ([id, { key }]) => [id, key]);
  }

  /** Resolves when every lock acquired so far has been released. */
  drained(): Promise<unknown> {
    return Promise.all([this.barrier, ...Array.from(this.lasts.values(), ({ freed }) => freed)]);
  }
}
