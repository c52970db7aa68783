import type { Keyed } from '../../cache/keyed.js';
import { KeyTurns, type Turn } from '../key-turns.js';

/** Adds a turn on every key at once, since only the store knows which keys there are. */
export class BarrierTurns<K> extends KeyTurns<K> {
  /** The end of the last such turn, until it comes. */
  private barrier: Promise<void> | undefined = undefined;

  override take(keyed: readonly Keyed<K>[]): Turn {
    const turn = super.take(keyed);
    return this.barrier ? { ...turn, ready: Promise.all([this.barrier, turn.ready]) } : turn;
  }

  takeAll(): Turn {
    const ready = this.drained();
    let finish: () => void;
    const ended = new Promise<void>((resolve) => {
      finish = resolve;
    });
    this.barrier = ended;
    return {
      ready,
      end: () => {
        if (this.barrier === ended) this.barrier = undefined;
        finish();
      },
    };
  }

  /** A load need not wait for a barrier: if that concerns its key, the store revokes its lease. */
  takeForLoad(keyed: Keyed<K>): Turn {
    return super.take([keyed]);
  }

  override drained(): Promise<unknown> {
    return Promise.all([this.barrier, super.drained()]);
  }
}
