import { Advisor } from '../sizing/advisor.js';
import { findEmptyContext } from '../support/async-context.js';
import { Reader } from './reader.js';
import type { Settings } from './settings.js';
import { CacheState } from './state.js';
import { Writer } from './writer.js';

/** A cache's state with its reader and its writer: what every kind of use goes through. */
export class Engine<K, V> extends CacheState<K, V> {
  readonly reader: Reader<K, V>;
  readonly writer: Writer<K, V>;
  readonly advisor: Advisor<K, V> | undefined;

  constructor(settings: Settings<K, V>) {
    super(settings);
    this.reader = new Reader(this);
    this.writer = new Writer(this);
    this.advisor = settings.sizingAdvice ? new Advisor(this) : undefined;
    this.choosePaths();
    findEmptyContext();
  }

  choosePaths(): void {
    const { afterWrite, afterAccess, afterCreate } = this.rules;
    const { deadlines, ages } = this.storage;
    const expires = !!this.chooser || Math.min(afterWrite, afterAccess, afterCreate) < Infinity;
    if (expires || deadlines || ages.mayRefresh) this.stamps.stopSharing();
    this.reader.choosePath();
    this.writer.choosePath(expires);
  }
}
