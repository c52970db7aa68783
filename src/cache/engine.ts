import { Advisor } from '../sizing/advisor.js';
import { findEmptyContext } from '../support/async-context.js';
import { ReadPath } from './read-path.js';
import type { Settings } from './settings.js';
import { CacheState } from './state.js';
import { WritePath } from './write-path.js';

/** A cache's state with its paths for reads and writes: what every kind of use goes through. */
export class Engine<K, V> extends CacheState<K, V> {
  readonly reads: ReadPath<K, V>;
  readonly writes: WritePath<K, V>;
  readonly advisor: Advisor<K, V> | undefined;

  constructor(settings: Settings<K, V>) {
    super(settings);
    this.reads = new ReadPath(this);
    this.writes = new WritePath(this);
    this.advisor = settings.sizingAdvice ? new Advisor(this) : undefined;
    this.choosePaths();
    findEmptyContext();
  }

  choosePaths(): void {
    const { afterWrite, afterAccess, afterCreate } = this.rules;
    const { deadlines, ages } = this.storage;
    const expires = !!this.chooser || Math.min(afterWrite, afterAccess, afterCreate) < Infinity;
    if (expires || deadlines || ages.mayRefresh) this.stamps.stopSharing();
    this.reads.choosePath();
    this.writes.choosePath(expires);
  }
}
