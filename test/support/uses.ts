// Ways of using a cache other than "get, then set on a miss", to be run beside LRU.
import { expect } from 'vitest';
import { seeded } from './workloads.js';

type Random = () => number;
/** In multiples of the cache's size. */
type Delay = (random: Random) => number;

export type Lookup = 'get' | 'getAll' | 'has' | 'peek' | 'getEntry' | 'delete' | 'replace';

/** A lookup that counts towards the hit rate is answered with whether it found the key. */
export type Step = readonly ['set' | Lookup, id: number, isScored?: boolean];

/** Each call gives the steps of one turn, in which about one key is written. */
export type Use = (
  size: number,
  random: Random,
  newId: () => number,
) => () => Generator<Step, void, boolean>;

export const exactly =
  (delay: number): Delay =>
  () =>
    delay;
export const within =
  (delay: number): Delay =>
  (random) =>
    delay * random();
export const around =
  (delay: number): Delay =>
  (random) =>
    -delay * Math.log(random());

interface TokenOptions {
  lookup?: Lookup;
  /** The share of keys that are ever asked for. */
  share?: number;
  reads?: number;
  /** Each key is looked for before it is written, as an idempotency key is. */
  checksFirst?: boolean;
}

/** Keys that are written, and later looked up without being stored again. */
export function tokens(delay: Delay, options: TokenOptions = {}): Use {
  const { lookup = 'get', share = 1, reads = 1, checksFirst = false } = options;
  return (size, random, newId) => {
    const due = new Map<number, number[]>();
    let turn = 0;
    return function* () {
      const id = newId();
      if (checksFirst) yield [lookup, id];
      yield ['set', id];
      for (let left = random() < share ? reads : 0, at = turn; left > 0; left--) {
        at += Math.max(1, Math.round(delay(random) * size));
        due.set(at, [...(due.get(at) ?? []), id]);
      }
      for (const each of due.get(turn) ?? []) yield [lookup, each, true];
      due.delete(turn++);
    };
  };
}

/** So many clients are active at once. One whose session has gone logs in again, under a new id. */
export function sessions(active: number, requests: number, lookup: Lookup = 'get'): Use {
  return (size, random, newId) => {
    const ids = new Array<number | undefined>(Math.ceil(active * size));
    return function* () {
      for (;;) {
        const client = Math.floor(random() * ids.length);
        const id = random() * requests < 1 ? undefined : ids[client];
        if (id !== undefined && (yield [lookup, id, true])) continue;
        ids[client] = newId();
        return void (yield ['set', ids[client]]);
      }
    };
  };
}

/** Each key is checked for and stored if absent, once when it is new and once more when retried. */
export function claims(delay: number): Use {
  return (size, _random, newId) => {
    const waiting: number[] = [];
    return function* () {
      waiting.push(newId());
      const retried = waiting.length > delay * size ? waiting.splice(0, 1) : [];
      for (const id of [waiting[waiting.length - 1], ...retried]) {
        if (!(yield ['has', id, retried.includes(id)])) yield ['set', id];
      }
    };
  };
}

/** A batch is written in full, and then read in full. */
export function batches(length: number, order: 'first' | 'last', lookup: Lookup = 'get'): Use {
  return (size, _random, newId) => {
    const batch: number[] = [];
    return function* () {
      batch.push(newId());
      yield ['set', batch[batch.length - 1]];
      if (batch.length < length * size) return;
      if (order === 'last') batch.reverse();
      for (const id of batch.splice(0)) yield [lookup, id, true];
    };
  };
}

/** Keys that are read through, `pick` choosing among so many times the cache's size. */
function readThrough(width: number, pick: (count: number, random: Random) => () => number): Use {
  return (size, random, newId) => {
    const ids = Array.from({ length: Math.ceil(width * size) }, newId);
    const next = pick(ids.length, random);
    return function* () {
      const id = ids[next()];
      if (!(yield ['get', id, true])) yield ['set', id];
    };
  };
}

export const popular = (width: number): Use =>
  readThrough(width, (count, random) => () => Math.floor(count ** random()) - 1);

export const looping = (width: number): Use =>
  readThrough(width, (count) => {
    let at = 0;
    return () => at++ % count;
  });

/** Each turn is one of the first use, and on average `times` of the second. */
export function mixed(first: Use, second: Use, times = 1): Use {
  return (size, random, newId) => {
    const [one, other] = [first, second].map((use) => use(size, random, newId));
    return function* () {
      yield* one();
      for (let left = times; random() < left; left--) yield* other();
    };
  };
}

/** The first use for so many turnovers, and the second from then on. */
export function changing(first: Use, turnovers: number, second: Use): Use {
  return (size, random, newId) => {
    const [before, afterwards] = [first, second].map((use) => use(size, random, newId));
    let turn = 0;
    return () => (turn++ < turnovers * size ? before() : afterwards());
  };
}

/** A mixture of the above, drawn by chance. */
export function anyUse(random: Random): Use {
  const oneOf = <T>(...choices: T[]): T => choices[Math.floor(random() * choices.length)];
  const lookup = () => oneOf<Lookup>('get', 'get', 'has', 'peek', 'delete', 'replace');
  const part = (): Use =>
    oneOf(
      () =>
        tokens(oneOf(exactly, within, around)(1.2 * random() ** 2), {
          lookup: lookup(),
          share: oneOf(1, 1, 0.5, 0.05),
          reads: oneOf(1, 1, 2, 5),
          checksFirst: random() < 0.3,
        }),
      () => sessions(1.2 * random(), oneOf(2, 5, 20), oneOf<Lookup>('get', 'has', 'replace')),
      () => batches(random(), oneOf('first', 'last'), lookup()),
    )();
  const background = (): Use => oneOf(popular, popular, looping)(oneOf(0.3, 1, 3, 20));
  return oneOf(
    part,
    () => mixed(part(), part(), oneOf(0.2, 1)),
    () => mixed(part(), background(), oneOf(0.2, 1, 5)),
    () => changing(background(), 5, part()),
  )();
}

/** Carries out a step, and says whether the key was found. */
export type Subject = (step: Step) => boolean | Promise<boolean>;

/** Hit rates in percent: over the first 20 turnovers from empty, and over the 10 after them. */
export async function play(use: Use, size: number, subject: Subject, seed = 1) {
  let lastId = 0;
  const turn = use(size, seeded(seed), () => ++lastId);
  const run = async (turnovers: number): Promise<number> => {
    let [hits, lookups] = [0, 0];
    for (let turns = turnovers * size; turns > 0; turns--) {
      const steps = turn();
      for (let next = steps.next(false); !next.done; ) {
        const answer = subject(next.value);
        const isFound = typeof answer === 'boolean' ? answer : await answer;
        if (next.value[2]) [hits, lookups] = [hits + +isFound, lookups + 1];
        next = steps.next(isFound);
      }
    }
    return (100 * hits) / lookups;
  };
  return { fromEmpty: await run(20), settled: await run(10) };
}

/** Drives a cache of either kind. */
export function subjectOf(cache, keyOf = (id: number): unknown => id): Subject {
  const isFound = (answer) => (answer instanceof Map ? answer.size > 0 : Boolean(answer));
  return ([operation, id]) => {
    const key = keyOf(id);
    const writes = operation === 'set' || operation === 'replace';
    const answer = writes
      ? cache[operation](key, id)
      : cache[operation](operation === 'getAll' ? [key] : key);
    return answer instanceof Promise ? answer.then(isFound) : isFound(answer);
  };
}

/** The default policy must be within 5 points of LRU from empty, and within 2 once settled. */
export async function expectToMatchLru(run: (policy?: 'lru') => ReturnType<typeof play>) {
  const [ours, lru] = [await run(), await run('lru')];
  expect(ours.fromEmpty).toBeGreaterThan(lru.fromEmpty - 5);
  expect(ours.settled).toBeGreaterThan(lru.settled - 2);
}
