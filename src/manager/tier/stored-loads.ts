import type { Engine, Reloader } from '../../cache/engine.js';
import type { Dispatcher, Outcomes } from '../../loading/dispatcher.js';
import type { Keeper } from '../../loading/keeper.js';
import type { Load } from '../../loading/load.js';
import { Loads } from '../../loading/loads.js';
import type { Lease, StoreId, StoreRecord } from '../../stores/store.js';
import { hasCode } from '../../support/errors.js';
import { mayWaitForListeners } from '../events/scope.js';
import type { Turn } from '../key-turns.js';
import type { Change, Memory } from '../memory.js';
import type { BarrierTurns } from './barrier-turns.js';
import { Claims, type Sighting, takeLease } from './claims.js';
import { UNSTORED } from './copies.js';
import { LeasingDispatcher } from './leasing-dispatcher.js';
import type { Commit } from './link.js';
import type { LoadHooks, Tier } from './tier.js';

/** Fits the engine's loads to a store: each takes a lease first, and spends it to store its value. */
export class StoredLoads<K, V> implements Keeper<K, V>, LoadHooks<K, V> {
  readonly loads: Loads<K, V>;
  /** A processor that is loading its key stores the value itself, and so is handed the lease. */
  readonly heirs = new Map<unknown, (lease: Lease) => void>();
  private sightings: ReadonlyMap<unknown, Sighting> | undefined = undefined;
  private readonly claims: Claims<K, V>;
  private readonly tier: Tier<K, V>;
  private readonly memory: Memory<K, V>;
  private readonly turns: BarrierTurns<K>;

  constructor(tier: Tier<K, V>, memory: Memory<K, V>, turns: BarrierTurns<K>) {
    this.tier = tier;
    this.memory = memory;
    this.turns = turns;
    this.claims = new Claims(tier, memory.engine);
    this.loads = new Loads(memory.engine, this);
    tier.loads = this;
  }

  /** Starts loads from what their caller has just seen in the store, which saves a second look. */
  having<Result>(sightings: ReadonlyMap<unknown, Sighting>, start: () => Result): Result {
    this.sightings = sightings;
    try {
      return start();
    } finally {
      this.sightings = undefined;
    }
  }

  /** Whether the caller is the loader of this id. */
  isCalledBy(id: unknown): boolean {
    return this.claims.of(id)?.load.call?.isOnStack === true;
  }

  /** Whether a load under way has found the id absent, so that a reader need not look again. */
  isLoadingAbsent(id: unknown): boolean {
    const claim = this.claims.of(id);
    return claim?.stage === 'loading' && !claim.old && this.loads.mayStore(claim.load);
  }

  /** This node has changed the id, or may have. */
  revoke(id: StoreId): void {
    this.loads.revoke(id);
    this.claims.overtake([id]);
  }

  refresh(key: K, record: StoreRecord, loader: Reloader<K, V> | undefined): void {
    const { id } = record;
    const seen = record.version === UNSTORED ? 'unreachable' : record;
    this.having(new Map([[id, seen]]), () => this.loads.refreshInBackground(key, id, loader));
  }

  hear(ids: readonly StoreId[] | undefined): void {
    this.claims.hear(ids);
  }

  hearOfTag(tag: string): void {
    this.claims.hearOfTag(tag);
  }

  /** This node has cleared the store, or may have. */
  overtakeAll(): void {
    this.claims.overtake();
  }

  /** This node has deleted the tag's records, or may have. */
  overtakeTagged(tag: string): void {
    this.loads.revokeTagged(tag);
    this.claims.wakeAll();
  }

  createDispatcher(engine: Engine<K, V>, outcomes: Outcomes<K, V>): Dispatcher<K, V> {
    return new LeasingDispatcher(engine, outcomes, (load) =>
      this.claims.stake(load, this.sightings?.get(load.id)),
    );
  }

  callerWaits(): boolean {
    return mayWaitForListeners();
  }

  keep(load: Load<K, V>, value: V | undefined): Promise<void> | undefined {
    const { link, workbench, connection, announcer } = this.tier;
    const { key } = load;
    const id = load.id as StoreId;
    const claim = this.claims.of(id);
    const heir = this.heirs.get(id);
    if (heir && claim?.lease) heir(takeLease(claim) as Lease);
    const hasNews = claim?.stage === 'loading' && (value !== undefined || claim.old !== undefined);
    if (!hasNews || this.turns.isBusy(id)) return void this.loads.revoke(id);

    const change = { key, id, value, options: load };
    const weight = value === undefined ? undefined : this.memory.engine.writer.weigh(key, value);
    const entry = workbench.draft(change, claim.old);
    if (claim.lease) {
      const lease = takeLease(claim);
      const commit = { id, entry, weight, lease, returnPrevious: announcer.wantsPrevious };
      return this.store(load, change, commit, this.turns.takeForLoad([id, key]));
    }
    // Memory shields the backend through an outage, and forgets these values when that ends.
    if (claim.isAlone && entry && !connection.isCoherent()) link.keep(id, entry, UNSTORED, weight);
    else link.invalidate(id);
    return void this.loads.revoke(id);
  }

  async findStale(id: unknown): Promise<V | undefined> {
    const { link, copies, health } = this.tier;
    const [record] = await link.peek([id as StoreId]).catch((error) => {
      health.absorb(error);
      return [copies.recall(id as StoreId)];
    });
    return record?.value as V | undefined;
  }

  /** The load stays open to new callers until the store has its value. */
  private async store(
    load: Load<K, V>,
    change: Change<K, V>,
    commit: Commit,
    turn: Turn,
  ): Promise<void> {
    const { link, announcer, health } = this.tier;
    const stored = link.commit([commit]);
    load.stored = stored;
    const [result] = await stored;
    if (this.loads.mayStore(load)) this.loads.revoke(commit.id);
    turn.end();
    if (result.status === 'applied') {
      await announcer.changed(change, commit.entry, result)?.heard;
    } else if (result.status === 'failed') {
      // A value of this kind will never be cached, which is the caller's mistake and not an outage.
      if (hasCode(result.error, 'CORTADO_UNSTORABLE')) throw result.error;
      // The read that came before the load has reported a later release's record.
      if (hasCode(result.error, 'CORTADO_NEWER_FORMAT')) health.failed(result.error);
      else health.absorbWrite(result.error, change.key);
    }
  }
}
