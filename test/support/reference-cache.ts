import type { EvictionPolicy, RemovalCause } from '../../src/index.js';

/** Each value is written once, so its serial number names it. */
export interface Value {
  readonly serial: number;
  readonly weight: number;
}

export interface Options {
  readonly ttl?: number | undefined;
  readonly tags?: readonly string[] | undefined;
}

export interface Rules {
  readonly policy: EvictionPolicy;
  readonly grace: number;
  maximum: number;
  afterWrite: number;
  readonly afterAccess: number;
  readonly afterCreate: number;
}

/** What a refresh of a loaded entry starts from: its callers' options, and its loader's tags. */
export interface Inherited extends Options {
  readonly loadersTags?: readonly string[] | undefined;
}

export interface Entry extends Options {
  readonly inherited: Inherited | undefined;
  readonly id: number;
  readonly value: Value;
  readonly createdAt: number;
  readonly writtenAt: number;
  accessedAt: number;
  ownDeadline: number | undefined;
  expiresAt: number;
  ttl: number | undefined;
  uses: number;
  /** The turn at which it entered the order of eviction, and that of its last use. */
  readonly arrival: number;
  lastUse: number;
}

export const hasFixedOrder = (policy) => policy !== 'adaptive' && policy !== 'size-aware';

/** What a cache should do, as plainly as it can be said: everything is a scan or a sort. */
export class ReferenceCache {
  readonly rules: Rules;
  /** Why each value left, by serial number. */
  readonly causes = new Map<number, RemovalCause>();
  private readonly entries = new Map<number, Entry>();
  private readonly now: () => number;
  private turn = 0;
  private spared: number | undefined;

  constructor(rules: Rules, now: () => number) {
    this.rules = { ...rules };
    this.now = now;
  }

  /** Every entry that takes up room, including expired ones within their grace. */
  held(): Entry[] {
    for (const entry of this.entries.values()) {
      if (this.now() >= entry.expiresAt + this.rules.grace) this.drop(entry, 'expired');
    }
    return [...this.entries.values()];
  }

  live(): Entry[] {
    return this.held().filter((entry) => this.now() < entry.expiresAt);
  }

  find(id: number, among = this.live()): Entry | undefined {
    return among.find((entry) => entry.id === id);
  }

  weight(): number {
    return this.held().reduce((total, entry) => total + entry.value.weight, 0);
  }

  get(id: number, maxAge = Infinity): Value | undefined {
    const entry = this.find(id);
    if (!entry || this.now() - entry.writtenAt >= maxAge) return undefined;
    entry.accessedAt = this.now();
    entry.uses++;
    entry.lastUse = ++this.turn;
    this.schedule(entry);
    return entry.value;
  }

  set(id: number, value: Value, { ttl, tags }: Options, inherited?: Inherited): void {
    const now = this.now();
    const old = this.find(id);
    this.delete(id, 'replaced');
    const ranked = old?.value.weight ? old : undefined;
    const entry: Entry = {
      id,
      value,
      ttl,
      tags,
      inherited,
      createdAt: old?.createdAt ?? now,
      writtenAt: now,
      accessedAt: now,
      ownDeadline: ttl === undefined ? undefined : now + ttl,
      expiresAt: Infinity,
      uses: (ranked?.uses ?? 0) + 1,
      arrival: ranked?.arrival ?? ++this.turn,
      lastUse: ++this.turn,
    };
    this.schedule(entry);
    if (value.weight > this.rules.maximum) {
      this.causes.set(value.serial, 'size');
    } else {
      this.entries.set(id, entry);
      this.evict(id);
    }
  }

  delete(id: number, cause: RemovalCause = 'explicit'): boolean {
    const entry = this.find(id, this.held());
    return entry !== undefined && this.drop(entry, cause);
  }

  expire(id: number): boolean {
    return this.setExpiresAfter(id, 0);
  }

  setMaximum(maximum: number): void {
    this.rules.maximum = maximum;
    this.evict(undefined);
  }

  setAfterWrite(lifetime: number): void {
    this.rules.afterWrite = lifetime;
    for (const entry of this.live()) this.schedule(entry);
  }

  setExpiresAfter(id: number, lifetime: number): boolean {
    const entry = this.find(id);
    if (entry)
      this.schedule(Object.assign(entry, { ttl: undefined, ownDeadline: this.now() + lifetime }));
    return entry !== undefined;
  }

  /** The entries that may be evicted, the first to go first. */
  coldestFirst(): Entry[] {
    const { policy } = this.rules;
    return this.held()
      .filter((entry) => entry.value.weight > 0)
      .sort((left, right) => {
        if (policy === 'fifo') return left.arrival - right.arrival;
        return (policy === 'lfu' && left.uses - right.uses) || left.lastUse - right.lastUse;
      });
  }

  /** A policy with no fixed order may pick any victims it likes, so long as it takes no more than it must. */
  followEvictions(isHeld: (id: number) => boolean): void {
    if (hasFixedOrder(this.rules.policy)) return;
    const victims = this.coldestFirst().filter(({ id }) => id !== this.spared && !isHeld(id));
    victims.sort((left, right) => left.value.weight - right.value.weight);
    for (const victim of victims) if (this.weight() > this.rules.maximum) this.drop(victim, 'size');
  }

  private evict(spared: number | undefined): void {
    this.spared = spared;
    if (!hasFixedOrder(this.rules.policy)) return;
    for (const entry of this.coldestFirst()) {
      if (entry.id !== spared && this.weight() > this.rules.maximum) this.drop(entry, 'size');
    }
  }

  private schedule(entry: Entry): void {
    entry.expiresAt = Math.min(
      entry.createdAt + this.rules.afterCreate,
      entry.accessedAt + this.rules.afterAccess,
      entry.ownDeadline ?? entry.writtenAt + this.rules.afterWrite,
    );
  }

  private drop(entry: Entry, cause: RemovalCause): boolean {
    const live = this.now() < entry.expiresAt;
    this.entries.delete(entry.id);
    this.causes.set(entry.value.serial, live ? cause : 'expired');
    return live;
  }
}
