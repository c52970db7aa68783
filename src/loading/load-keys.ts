import { intactKey, isIntact, ownCopyOf } from '../cache/changed-keys.js';
import type { LoadHost } from './host.js';
import type { Load } from './load.js';

/**
 * Keeps a load from storing another key's value when the caller changes its key object meanwhile.
 * Only a load with a `spare` is at risk.
 */
export class LoadKeys<K, V> {
  private readonly host: LoadHost<K, V>;

  constructor(host: LoadHost<K, V>) {
    this.host = host;
  }

  /** Call before the loader runs. Returns whether its result will be that of the load's identity. */
  beforeLoader(load: Load<K, V>): boolean {
    const given = load.key;
    if (!this.restore(load)) return false;
    if (!this.hasCallersLoader(load)) return true;
    // A loader that came with the call may be a closure over the object that has changed.
    if (load.key !== given) return false;
    // The caller of a refresh has had its answer, and is free to reuse its key.
    if (load.isRefresh) load.key = ownCopyOf(this.host, given, load.id);
    return true;
  }

  /** Call when the loader has returned. What it did to its key by then is its own business. */
  afterCall(load: Load<K, V>): void {
    if (!this.hasCallersLoader(load)) load.readsKey = isIntact(this.host, load.key, load.id);
  }

  /** Call with the loader's result in hand. It may have read the key after that had changed. */
  afterLoader(load: Load<K, V>): 'store' | 'loadAgain' | 'discard' {
    const given = load.key;
    if (!this.restore(load)) return load.readsKey ? 'discard' : 'store';
    return load.readsKey && load.key !== given ? 'loadAgain' : 'store';
  }

  /** Once the spare is the key, there is no other, so a load is repeated at most once. */
  private restore(load: Load<K, V>): boolean {
    const key = intactKey(this.host, [load.id, load.key, load.spare]);
    if (key !== undefined) load.key = key;
    return key !== undefined;
  }

  private hasCallersLoader({ loader }: Load<K, V>): boolean {
    return loader !== undefined && loader !== this.host.settings.loader;
  }
}
