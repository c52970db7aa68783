import type { Engine } from '../../cache/engine.js';
import type { Load } from '../../loading/load.js';
import type { Lease, StoreId, StoreRecord } from '../../stores/store.js';
import { LoadTimeoutError } from '../../support/errors.js';
import { setHostTimer } from '../../time/timer.js';
import type { Tier } from './tier.js';

/** A lease that is given up or runs out is not announced, so those who wait ask this often. */
const POLL_INTERVAL = 100;

/** What the store was last seen to have under an id. */
export type Sighting = StoreRecord | 'absent' | 'unreachable';

/** A load's standing with the store. */
export interface Claim<K, V> {
  readonly load: Load<K, V>;
  /** `adopted`: another node's value has ended the load, and the loader is not called. */
  stage: 'asking' | 'loading' | 'adopted';
  /** The record that the load is to replace. */
  old: StoreRecord | undefined;
  /** Its right to store. Without one, as when the store is down, it loads all the same. */
  lease: Lease | undefined;
  /** Whether the load was left without a lease because the store is down. */
  isAlone: boolean;
}

/** Gets each load the lease that makes it the only one of its key among all nodes. */
export class Claims<K, V> {
  /** The latest load of each id. */
  private readonly claims = new Map<unknown, Claim<K, V>>();
  private readonly sleepers = new Map<unknown, (() => void)[]>();
  private cancelPoll: (() => void) | undefined = undefined;
  private readonly tier: Tier<K, V>;
  private readonly engine: Engine<K, V>;

  constructor(tier: Tier<K, V>, engine: Engine<K, V>) {
    this.tier = tier;
    this.engine = engine;
  }

  of(id: unknown): Claim<K, V> | undefined {
    return this.claims.get(id);
  }

  /** Resolves when the loader may run, or with the record that makes that needless. */
  async stake(load: Load<K, V>, sighting: Sighting | undefined): Promise<StoreRecord | undefined> {
    const claim = this.open(load);
    const { link, copies, health } = this.tier;
    const id = load.id as StoreId;
    try {
      const seen = sighting ?? (await link.peek([id]))[0] ?? 'absent';
      if (seen !== 'unreachable')
        return await this.ask(claim, seen === 'absent' ? undefined : seen);
    } catch (error) {
      if (error instanceof LoadTimeoutError || load.isOver) throw error;
      health.absorbWrite(error, load.key);
    }
    this.noteOld(claim, copies.recall(id));
    claim.isAlone = true;
    claim.stage = 'loading';
    return undefined;
  }

  /** These ids, or all of them, have changed. A load that began before must not be joined. */
  overtake(ids: Iterable<unknown> = this.claims.keys()): void {
    if (this.claims.size === 0) return;
    for (const id of ids) {
      if (this.claims.get(id)?.stage === 'loading') this.engine.loads?.revoke(id);
      this.wake(id);
    }
  }

  /** The same for a notice from the store, which may be of a change that the load came after. */
  hear(ids: Iterable<unknown> = this.claims.keys()): void {
    if (this.claims.size === 0) return;
    this.overtake([...ids].filter((id) => !this.claims.get(id)?.lease?.isNewerThanNotices?.()));
  }

  hearOfTag(tag: string): void {
    const tagged = [...this.claims.values()].filter(({ load }) => load.tags?.includes(tag));
    this.hear(tagged.map(({ load }) => load.id));
    this.wakeAll();
  }

  wakeAll(): void {
    this.cancelPoll?.();
    this.cancelPoll = undefined;
    for (const id of [...this.sleepers.keys()]) this.wake(id);
  }

  private open(load: Load<K, V>): Claim<K, V> {
    const { claims } = this;
    const { id } = load;
    // An earlier load has lost its right to store, and this one must not wait for its lease.
    release(claims.get(id));
    const claim: Claim<K, V> = {
      load,
      stage: 'asking',
      old: undefined,
      lease: undefined,
      isAlone: false,
    };
    claims.set(id, claim);
    const close = (): void => {
      release(claim);
      if (claims.get(id) === claim) claims.delete(id);
    };
    const failed = (): void => {
      if (load.refreshed && claims.get(id) === claim) this.tier.copies.engine.refreshFailed(id);
      close();
    };
    load.promise.then(() => (load.sequel ? load.sequel.then(close, close) : close()), failed);
    return claim;
  }

  private async ask(
    claim: Claim<K, V>,
    seen: StoreRecord | undefined,
  ): Promise<StoreRecord | undefined> {
    const { load } = claim;
    const { clock, settings } = this.engine;
    const id = load.id as StoreId;
    const { loadTimeout = Infinity } = settings;
    const startedAt = clock.now();
    this.noteOld(claim, seen);
    while (!load.isOver) {
      const request = { id, seen: claim.old?.version ?? null, tags: load.tags ?? [] };
      const result = await this.tier.link.lease(request);
      if (result.status === 'granted') {
        claim.lease = result.lease;
        claim.stage = 'loading';
        if (load.isOver || this.claims.get(id) !== claim) release(claim);
        break;
      }
      if (result.status === 'held') {
        if (clock.now() - startedAt >= loadTimeout)
          throw new LoadTimeoutError(load.key, loadTimeout);
        await this.sleep(id);
      } else if (this.tier.isLive(result.current)) {
        claim.stage = 'adopted';
        return result.current;
      } else {
        this.noteOld(claim, result.current);
      }
    }
    return undefined;
  }

  private noteOld(claim: Claim<K, V>, old: StoreRecord | undefined): void {
    claim.old = old;
    claim.load.oldValue = old?.value as V | undefined;
    if (this.tier.isLive(old))
      claim.load.inherit(old.ttl, old.tags.length > 0 ? old.tags : undefined);
  }

  /** One timer wakes them all, so that the keys of a bulk load stay together. */
  private sleep(id: unknown): Promise<void> {
    this.cancelPoll ??= setHostTimer(() => this.wakeAll(), POLL_INTERVAL);
    return new Promise((resolve) => {
      this.sleepers.set(id, [...(this.sleepers.get(id) ?? []), resolve]);
    });
  }

  private wake(id: unknown): void {
    for (const resolve of this.sleepers.get(id) ?? []) resolve();
    this.sleepers.delete(id);
  }
}

/** Takes the lease away from a claim, for a commit to spend. */
export function takeLease<K, V>(claim: Claim<K, V> | undefined): Lease | undefined {
  const lease = claim?.lease;
  if (claim) claim.lease = undefined;
  return lease;
}

function release<K, V>(claim: Claim<K, V> | undefined): void {
  void takeLease(claim)?.release();
}
