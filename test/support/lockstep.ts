import assert from 'node:assert/strict';
import type { RemovalCause } from '../../src/index.js';
import { ManualClock } from '../../src/testing.js';
import { Backend, type Outcome, watch } from './backend.js';
import { FAILURE, range, settle } from './fixture.js';
import { type Inspected, inspect } from './internals.js';
import {
  hasFixedOrder,
  type Inherited,
  type Options,
  ReferenceCache,
  type Rules,
  type Value,
} from './reference-cache.js';

export interface Setup extends Rules {
  readonly softTimeout: number;
  readonly retryAfter: number;
  readonly weighted: boolean;
  readonly scheduler: boolean;
  readonly listens: boolean;
  readonly keys: 'integer' | 'string' | 'mixed';
}

/** One operation, with every argument that any kind of operation might want. */
export interface Step {
  readonly kind: keyof Lockstep['calls'] | keyof Lockstep['events'];
  readonly id: number;
  readonly weight: number;
  readonly span: number;
  readonly given: Options;
  readonly maxAge: number | undefined;
  /** What a loader passes to `setOptions`. */
  readonly decided: (Options & { readonly skip?: boolean }) | undefined;
}

interface ExpectedLoad {
  readonly id: number;
  readonly call: number;
  readonly ttl: number | undefined;
  tags: string[];
  readonly lastLoadersTags: readonly string[] | undefined;
  readonly hadOldValue: boolean;
  readonly deletedTags: Set<string>;
  /** A caller has been given a stale value in its place, and so it is never abandoned. */
  hasStoodIn: boolean;
}

interface Caller {
  readonly actual: Outcome;
  readonly controller: AbortController | undefined;
  expected: Outcome;
  load: ExpectedLoad | undefined;
}

/**
 * Runs a cache beside the reference. Each operation goes to the reference first, so that the two
 * agree by the time a listener runs, and the listener's own operations can be checked in turn.
 */
export class Lockstep {
  private readonly setup: Setup;
  private readonly clock = new ManualClock();
  private readonly backend = new Backend();
  private readonly real: Inspected<unknown, unknown>;
  private readonly model: ReferenceCache;
  private readonly causes = new Map<number, RemovalCause>();
  private readonly pending = new Map<number, ExpectedLoad>();
  private readonly pauses = new Map<number, { endsAt: number; tags: string[] }>();
  private readonly running: ExpectedLoad[] = [];
  private readonly callers: Caller[] = [];
  private readonly listenerErrors: unknown[] = [];
  /** What listeners do, one step for each removal they hear of. */
  private reactions: Step[];
  private iteration:
    | { values: Iterator<unknown>; owed: Set<Value>; seen: Set<unknown> }
    | undefined;
  private serial = 0;
  private loadCount = 0;

  constructor(setup: Setup, reactions: Step[]) {
    this.setup = setup;
    this.reactions = [...reactions];
    this.model = new ReferenceCache(setup, () => this.clock.now());
    this.real = inspect<unknown, unknown>({
      ...(setup.weighted
        ? { maximumWeight: setup.maximum, weigher: (_key, value) => (value as Value).weight }
        : { maximumSize: setup.maximum }),
      evictionPolicy: setup.policy,
      expireAfterWrite: setup.afterWrite,
      expireAfterAccess: setup.afterAccess,
      expireAfterCreate: setup.afterCreate,
      staleIfError: setup.grace,
      softTimeout: setup.softTimeout,
      retryAfter: setup.retryAfter,
      scheduler: setup.scheduler,
      clock: this.clock,
      randomSeed: 1,
      loader: this.backend.loader,
      onRemoval: setup.listens
        ? (_key, value, cause) => this.hear(value as Value, cause)
        : undefined,
      onError: (error) => error === FAILURE || this.listenerErrors.push(error),
    });
  }

  /** Synchronous operations, which listeners perform too. */
  readonly calls = {
    get: ({ id, maxAge }: Step) => {
      const expected = this.model.get(id, maxAge);
      assert.equal(this.real.cache.get(this.key(id), { maxAge }), expected);
    },
    set: (step: Step) => {
      this.real.cache.set(this.key(step.id), this.store(step, step.given), step.given);
    },
    compute: (step: Step) => {
      const old = this.model.find(step.id);
      const next = (given: unknown) => {
        assert.equal(given, old?.value);
        return this.store(step, { ttl: step.given.ttl, tags: step.given.tags ?? old?.tags });
      };
      this.real.cache.compute(this.key(step.id), next, step.given);
    },
    delete: ({ id }: Step) => {
      const expected = this.remove([id]) === 1;
      assert.equal(this.real.cache.delete(this.key(id)), expected);
    },
    deleteByTag: ({ given }: Step) => {
      const tag = given.tags?.[0] ?? 'a';
      const expected = this.remove(this.untag(tag));
      assert.equal(this.real.cache.deleteByTag(tag), expected);
    },
    expire: ({ id }: Step) => {
      const expected = this.expire([id]) === 1;
      assert.equal(this.real.cache.expire(this.key(id)), expected);
    },
    expireByTag: ({ given }: Step) => {
      const tag = given.tags?.[0] ?? 'a';
      const expected = this.expire(this.untag(tag));
      assert.equal(this.real.cache.expireByTag(tag), expected);
    },
    clear: () => {
      this.remove(this.model.held().map((entry) => entry.id));
      this.pending.clear();
      this.pauses.clear();
      this.real.cache.clear();
    },
    resize: ({ id }: Step) => {
      const maximum = id > 20 ? Infinity : id;
      this.model.setMaximum(maximum);
      this.real.cache.policy.eviction.maximum = maximum;
    },
    setAfterWrite: ({ span }: Step) => {
      this.model.setAfterWrite(span);
      this.real.cache.policy.expiration.afterWrite = span;
      this.real.cache.cleanUp();
    },
    setExpiresAfter: ({ id, span }: Step) => {
      const expected = this.model.setExpiresAfter(id, span);
      assert.equal(this.real.cache.policy.expiration.setExpiresAfter(this.key(id), span), expected);
    },
    cleanUp: () => this.real.cache.cleanUp(),
    iterate: () => {
      const live = new Set(this.model.live().map((entry) => entry.value));
      this.iteration ??= { values: this.real.cache.values(), owed: live, seen: new Set() };
      const { values, owed, seen } = this.iteration;
      const { done, value } = values.next();
      if (done) {
        for (const each of owed) assert.ok(seen.has(each) || !live.has(each), 'none is skipped');
        this.iteration = undefined;
      } else {
        assert.ok(live.has(value as Value) && !seen.has(value), 'each is live and comes once');
        seen.add(value);
      }
    },
  };

  /** What happens only between calls. */
  readonly events = {
    advance: ({ span }: Step) => {
      this.clock.advance(span);
      return settle();
    },
    fill: (step: Step) => {
      for (const id of range(24)) {
        this.calls.set({ ...step, id });
        this.followEvictions();
      }
    },
    load: ({ id, maxAge, given }: Step) => {
      // Whether such a caller shares the load is not known until that ends. Its own test covers it.
      if (this.pending.get(id)?.deletedTags.size) return undefined;
      const controller = new AbortController();
      const value = this.model.get(id, maxAge);
      const isPaused = this.clock.now() < (this.pauses.get(id)?.endsAt ?? -Infinity);
      const load = value || isPaused ? undefined : this.join(id, given);
      const expected = value ? { value } : load ? {} : this.afterFailure(id);
      const caller = { actual: {}, controller, load, expected };
      if (load?.hadOldValue) this.timeOutSoftly(caller);
      // A listener would run between the miss and the load, which the reference takes as one step.
      const { reactions } = this;
      this.reactions = [];
      const options = { ...given, maxAge, signal: controller.signal };
      caller.actual = watch(this.real.cache.getOrLoad(this.key(id), options));
      this.reactions = reactions;
      this.callers.push(caller);
      return settle();
    },
    refresh: ({ id }: Step) => {
      this.pauses.delete(id);
      const load = this.join(id, {});
      const actual = watch(this.real.cache.refresh(this.key(id)));
      this.callers.push({ actual, controller: undefined, load, expected: {} });
    },
    answer: (step: Step) => {
      const load = this.takeRunning(step.id);
      if (!load) return undefined;
      const value = step.weight === 5 ? undefined : this.newValue(step);
      const { decided } = step;
      const loadersTags = decided?.tags ?? load.lastLoadersTags;
      const tags = [...new Set([...load.tags, ...(loadersTags ?? [])])];
      if (this.revoke(load) && !decided?.skip && !tags.some((tag) => load.deletedTags.has(tag))) {
        const inherited = (decided ?? loadersTags) && {
          ttl: load.ttl,
          tags: load.tags,
          loadersTags,
        };
        if (value)
          this.model.set(load.id, value, { ttl: decided?.ttl ?? load.ttl, tags }, inherited);
        else this.model.delete(load.id);
      }
      if (decided) this.backend.calls[load.call].setOptions(decided);
      for (const caller of this.waitingFor(load)) this.release(caller, { value });
      return this.backend.calls[load.call].answer(value);
    },
    fail: ({ id }: Step) => {
      const load = this.takeRunning(id);
      if (!load) return undefined;
      const endsAt = this.clock.now() + this.setup.retryAfter;
      if (this.revoke(load)) this.pauses.set(load.id, { endsAt, tags: load.tags });
      for (const caller of this.waitingFor(load)) {
        this.release(caller, caller.controller ? this.afterFailure(load.id) : { error: FAILURE });
      }
      return this.backend.calls[load.call].fail();
    },
    abort: ({ id }: Step) => {
      const waiting = this.callers.filter((caller) => caller.load && caller.controller);
      const caller = waiting[id % waiting.length];
      if (!caller?.load) return undefined;
      const { load } = caller;
      this.release(caller, { error: 'aborted' });
      caller.controller?.abort('aborted');
      const abandoned = this.waitingFor(load).length === 0 && !load.hasStoodIn;
      if (abandoned) this.revoke(load);
      assert.equal(this.backend.calls[load.call].signal.aborted, abandoned);
      return settle();
    },
  };

  async run(steps: Step[]): Promise<void> {
    for (const step of steps) {
      await this.perform(step);
      this.followEvictions();
      this.compare();
    }
    this.reactions = [];
    while (this.running.length > 0) await this.events.fail(steps[0]);
    this.real.cache.cleanUp();
    this.compare();
    if (this.setup.listens) assert.deepEqual(this.causes, this.model.causes);
    assert.equal(this.real.cache.size, this.model.live().length);
    assert.equal(this.real.cache.policy.eviction.weightedSize, this.model.weight());
    this.real.checkIdle();
  }

  private perform(step: Step): unknown {
    const { calls, events } = this;
    const table: Partial<Record<Step['kind'], (step: Step) => unknown>> =
      step.kind in calls ? calls : events;
    return table[step.kind]?.(step);
  }

  private hear(value: Value, cause: RemovalCause): void {
    assert.ok(!this.causes.has(value.serial), 'a value leaves once');
    this.causes.set(value.serial, cause);
    this.followEvictions();
    const reaction = this.reactions.pop();
    if (reaction) this.perform(reaction);
    this.followEvictions();
  }

  private followEvictions(): void {
    this.model.followEvictions((id) => this.real.holds(this.key(id)));
  }

  private compare(): void {
    const { model, real } = this;
    if (this.listenerErrors.length > 0) throw this.listenerErrors[0];
    real.checkIntegrity();
    const now = this.clock.now();
    const live = model.live();
    assert.equal([...real.cache].length, live.length);
    for (const { id, value, writtenAt, expiresAt, tags = [] } of live) {
      const entry = real.cache.getEntry(this.key(id));
      assert.deepEqual(
        [entry?.value, entry?.age, entry?.expiresAfter, entry?.tags],
        [value, now - writtenAt, expiresAt - now, tags],
      );
    }
    for (const [serial, cause] of model.causes) {
      if (this.setup.listens && cause !== 'expired') assert.equal(this.causes.get(serial), cause);
    }
    for (const { actual, expected } of this.callers) assert.deepEqual(actual, expected);
    assert.equal(this.backend.calls.length, this.loadCount);
    if (!hasFixedOrder(this.setup.policy)) return;
    const order = real.cache.policy.eviction.coldest().filter((entry) => entry.weight > 0);
    const expected = model.coldestFirst().filter((entry) => live.includes(entry));
    assert.deepEqual(
      order.map((entry) => entry.value),
      expected.map((entry) => entry.value),
    );
  }

  private key(id: number): unknown {
    const { keys } = this.setup;
    if (keys === 'mixed') return [id, `${id - 1}`, `${id}`.padEnd(40), id / 8 + 2 ** 40][id % 4];
    return keys === 'integer' ? id : `key:${id}`;
  }

  private newValue({ weight }: Step): Value {
    return { serial: this.serial++, weight: this.setup.weighted ? weight : 1 };
  }

  private store(step: Step, given: Options): Value {
    const value = this.newValue(step);
    this.change(step.id);
    this.model.set(step.id, value, given);
    return value;
  }

  private remove(ids: number[]): number {
    for (const id of ids) this.change(id);
    return ids.filter((id) => this.model.delete(id)).length;
  }

  private expire(ids: number[]): number {
    for (const id of ids) this.change(id);
    return ids.filter((id) => this.model.expire(id)).length;
  }

  private change(id: number): void {
    this.pending.delete(id);
    this.pauses.delete(id);
  }

  /** Tells the loads and pauses of a tag's deletion, and returns the ids of its entries. */
  private untag(tag: string): number[] {
    for (const load of this.running) {
      load.deletedTags.add(tag);
      if (load.tags.includes(tag)) this.revoke(load);
    }
    for (const [id, { tags }] of this.pauses) if (tags.includes(tag)) this.pauses.delete(id);
    const tagged = this.model.held().filter((entry) => entry.tags?.includes(tag));
    return tagged.map((entry) => entry.id);
  }

  private afterFailure(id: number): Outcome {
    const old = this.setup.grace > 0 && this.model.find(id, this.model.held());
    return old ? { value: old.value } : { error: FAILURE };
  }

  private timeOutSoftly(caller: Caller): void {
    const standIn = (): void => {
      const { load } = caller;
      const old = load && this.model.find(load.id, this.model.held());
      if (!load || !old) return;
      load.hasStoodIn = true;
      this.release(caller, { value: old.value });
    };
    const { softTimeout } = this.setup;
    if (softTimeout === 0) standIn();
    else if (softTimeout !== Infinity) this.clock.setTimer(standIn, softTimeout);
  }

  private join(id: number, { ttl, tags }: Options): ExpectedLoad {
    let load = this.pending.get(id);
    if (!load) {
      const live = this.model.find(id);
      const old: Inherited | undefined = live?.inherited ?? live;
      const kept = this.model.find(id, this.model.held());
      load = {
        id,
        call: this.loadCount++,
        ttl: ttl ?? old?.ttl,
        tags: [...(tags ?? old?.tags ?? [])],
        lastLoadersTags: kept?.inherited?.loadersTags,
        hadOldValue: kept !== undefined,
        deletedTags: new Set(),
        hasStoodIn: false,
      };
      this.pending.set(id, load);
      this.running.push(load);
    }
    load.tags = [...new Set([...load.tags, ...(tags ?? [])])];
    return load;
  }

  /** Returns whether the load still had the right to store. */
  private revoke(load: ExpectedLoad): boolean {
    return this.pending.get(load.id) === load && this.pending.delete(load.id);
  }

  private takeRunning(choice: number): ExpectedLoad | undefined {
    return this.running.splice(choice % this.running.length, 1)[0];
  }

  private waitingFor(load: ExpectedLoad): Caller[] {
    return this.callers.filter((caller) => caller.load === load);
  }

  private release(caller: Caller, expected: Outcome): void {
    Object.assign(caller, { expected, load: undefined });
  }
}
