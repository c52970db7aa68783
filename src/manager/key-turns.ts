import type { Keyed } from '../cache/keyed.js';

export interface Turn {
  /** Resolves when the earlier turns on these keys have ended. Absent if there are none. */
  readonly ready: Promise<unknown> | undefined;
  end(): void;
}

/**
 * Lets work on a key go in the order in which it asked, while other keys go ahead. A turn joins
 * the line of all its keys at once, so two turns can never wait for each other.
 */
export class KeyTurns<K> {
  /** The end of each key's last turn. A key is forgotten when its line is empty. */
  private readonly lasts = new Map<unknown, { readonly key: K; readonly ended: Promise<void> }>();

  take(keyed: readonly Keyed<K>[]): Turn {
    let finish: () => void;
    const ended = new Promise<void>((resolve) => {
      finish = resolve;
    });
    let earlier: Set<Promise<void>> | undefined;
    for (const [id, key] of keyed) {
      const last = this.lasts.get(id)?.ended;
      if (last !== undefined && last !== ended) {
        earlier ??= new Set();
        earlier.add(last);
      }
      this.lasts.set(id, { key, ended });
    }
    return {
      ready: earlier && Promise.all(earlier),
      end: () => {
        for (const [id] of keyed) if (this.lasts.get(id)?.ended === ended) this.lasts.delete(id);
        finish();
      },
    };
  }

  isBusy(id: unknown): boolean {
    return this.lasts.has(id);
  }

  busyKeys(): Keyed<K>[] {
    return Array.from(this.lasts, ([id, { key }]) => [id, key]);
  }

  /** Resolves when every turn taken so far has ended. */
  drained(): Promise<unknown> {
    return Promise.all(Array.from(this.lasts.values(), ({ ended }) => ended));
  }
}
