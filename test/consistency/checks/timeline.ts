import { type Fault, type History, type Operation, overlaps, type Terms } from '../history.js';
import {
  type Change,
  type Observation,
  observationOf,
  type Sweep,
  sweepOf,
  type Version,
  versionOf,
} from './effects.js';

const AT_FIRST: Version = {
  earliest: -Infinity,
  latest: -Infinity,
  acknowledgedAt: Infinity,
  value: undefined,
  tags: [],
  mayHaveOtherTags: false,
};

const REPLAYED = ['delete', 'deleteByTag', 'clear', 'expire', 'expireByTag'];

/** Says whether an observation was bound to see a change. */
type Obligation = (change: Change & Partial<Sweep>) => boolean;

/** All that a history says about one key. */
export class Timeline {
  readonly terms: Terms;
  readonly faults: Fault[];
  readonly loads: Operation[];
  readonly observations: Observation[];
  /** These two are in order of time, the last first. */
  readonly versions: Version[];
  readonly sweeps: Sweep[];
  readonly #byValue: Map<string, Version>;

  /** `operations` are those on the key, and those on no key in particular. */
  constructor(
    readonly operations: Operation[],
    readonly history: History,
  ) {
    const { terms, faults } = history;
    const evictions = faults
      .filter(({ evicts }) => evicts)
      .map(({ start, end }) => ({ earliest: start, latest: end, acknowledgedAt: Infinity }));
    this.terms = terms;
    this.faults = faults;
    this.loads = operations.filter(({ kind }) => kind === 'loader');
    this.observations = operations.flatMap((each) => observationOf(each) ?? []);
    this.versions = lastFirst([AT_FIRST, ...operations.flatMap((o) => versionOf(o, terms) ?? [])]);
    this.sweeps = lastFirst([...evictions, ...operations.flatMap((o) => sweepOf(o, terms) ?? [])]);
    this.#byValue = new Map(this.versions.map((version) => [version.value, version]));
    this.#acknowledgeLoads();
    if (terms.replaysDeletes) this.#acknowledgeReplays();
    this.#excuseFailovers();
  }

  /** The write or load that a value came from. */
  sourceOf(value: string | undefined): Version | undefined {
    return value === undefined ? undefined : this.#byValue.get(value);
  }

  /** Whether the observation cannot have had its value from the memory of the node that made it. */
  isFromStore({ operation, via, value }: Observation): boolean {
    return via === 'atomic' || operation.node !== this.sourceOf(value)?.operation.node;
  }

  /** A change that surely came after a version, and ended it. */
  successorOf(version: Version, counts: Obligation): Change | undefined {
    const removes = (sweep: Sweep) =>
      sweep.earliest > version.latest &&
      (sweep.tag === undefined || version.tags.includes(sweep.tag)) &&
      counts(sweep);
    const replacement = this.#replacementOf(version, counts);
    return replacement ?? (version.value === undefined ? undefined : this.sweeps.find(removes));
  }

  /** For each promised observation that nothing can account for, the operations that show it. */
  *refutations(
    isPromised: (seen: Observation) => boolean,
    obligationOf: (seen: Observation) => Obligation,
  ): Generator<Operation[]> {
    for (const seen of this.observations.filter(isPromised)) {
      const mustSee = obligationOf(seen);
      const proof = this.#refute(seen, (c) => mustSee(c) && !(c.isExpiry && seen.mayBeStale));
      if (proof) yield proof;
    }
  }

  /** The proof is the last version that would have matched, and the change that had ended it. */
  #refute(seen: Observation, mustSee: Obligation): Operation[] | undefined {
    let proof: Change[] | undefined;
    const source = this.sourceOf(seen.value);
    for (const version of source ? [source] : this.versions) {
      if (version.earliest > seen.end) continue;
      if (seen.matches(version.value)) {
        const successor = this.successorOf(version, mustSee);
        if (!successor) return undefined;
        proof ??= [version, successor];
      }
      // What a sweep leaves is an absence, which no other sweep can end.
      if (seen.matches(undefined) && this.#mayBeSwept(version, seen.end)) {
        if (!this.#replacementOf(version, mustSee)) return undefined;
      }
    }
    return proof && [...proof.flatMap(({ operation }) => operation ?? []), seen.operation];
  }

  #replacementOf(version: Version, counts: Obligation): Version | undefined {
    for (const other of this.versions) {
      if (other.earliest <= version.latest) return undefined;
      if (other !== version && counts(other)) return other;
    }
  }

  #mayBeSwept(version: Version, by: number): boolean {
    return this.sweeps.some(
      (sweep) =>
        sweep.earliest <= by && sweep.latest >= version.earliest && mayRemove(sweep, version),
    );
  }

  /** A load does not say whether it stored. It did if its value came out of the store. */
  #acknowledgeLoads(): void {
    const returnedAt = new Map<Version, number>();
    const storedBy = new Map<Version, number>();
    for (const seen of this.observations) {
      const version = this.sourceOf(seen.value);
      if (version?.operation.kind !== 'loader') continue;
      if (this.isFromStore(seen)) {
        storedBy.set(version, Math.min(seen.end, storedBy.get(version) ?? Infinity));
      } else if (seen.start <= version.operation.start) {
        returnedAt.set(version, Math.max(seen.end, returnedAt.get(version) ?? -Infinity));
      }
    }
    for (const [version, time] of storedBy) {
      version.acknowledgedAt = Math.max(time, returnedAt.get(version) ?? Infinity);
    }
  }

  /**
   * A removal that an outage rejected is made later, at a time that nothing shows. But it has been
   * made, as far as this key goes, once its node has read the key from the store again.
   */
  #acknowledgeReplays(): void {
    for (const change of [...this.versions, ...this.sweeps]) {
      const { kind, node, end, error, tag } = change.operation ?? {};
      if (!error || !REPLAYED.includes(kind)) continue;
      const read = this.operations.find(
        (each) =>
          each.kind === 'get' &&
          each.node === node &&
          each.start > end + this.terms.maximumStaleness &&
          each.isCoherent &&
          !each.isCutOff,
      );
      change.acknowledgedAt = read?.end ?? Infinity;
      // A tag's other keys may have to wait longer, and it is then removed from this one again.
      change.latest = tag === undefined ? change.acknowledgedAt + this.terms.timeout : Infinity;
    }
  }

  /** Point 6: a failover undoes what the replica had yet to receive. */
  #excuseFailovers(): void {
    for (const fault of this.faults.filter(({ undoes }) => undoes)) {
      for (const change of [...this.versions, ...this.sweeps]) {
        if (overlaps(fault, change.earliest, change.acknowledgedAt))
          change.acknowledgedAt = Infinity;
      }
    }
  }
}

export function timelinesOf(history: History): Timeline[] {
  const byKey = new Map<string | undefined, Operation[]>();
  for (const operation of history.operations) {
    if (!byKey.has(operation.key)) byKey.set(operation.key, []);
    byKey.get(operation.key).push(operation);
  }
  const onAnyKey = byKey.get(undefined) ?? [];
  byKey.delete(undefined);
  return [...byKey.values()].map((onKey) => new Timeline([...onKey, ...onAnyKey], history));
}

const mayRemove = ({ tag }: Sweep, { tags, mayHaveOtherTags }: Version) =>
  tag === undefined || mayHaveOtherTags || tags.includes(tag);

const lastFirst = <Item extends Change>(changes: Item[]) =>
  changes.sort((a, b) => b.earliest - a.earliest);
