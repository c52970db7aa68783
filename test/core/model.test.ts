import fc from 'fast-check';
import { test } from 'vitest';
import { Lockstep, type Setup, type Step } from '../support/lockstep.js';

// For a longer search: MODEL_SEED=7 MODEL_RUNS=5000 npm test -- test/core/model
const seed = Number(process.env.MODEL_SEED ?? 1);
const numRuns = Number(process.env.MODEL_RUNS ?? 60);

const POLICIES = ['adaptive', 'lru', 'lfu', 'fifo', 'size-aware'] as const;

type Odds = Partial<Record<Step['kind'], number>>;

const CALLS: Odds = {
  get: 20,
  set: 24,
  compute: 4,
  delete: 8,
  deleteByTag: 2,
  expire: 3,
  expireByTag: 2,
  clear: 1,
  resize: 3,
  setAfterWrite: 1,
  setExpiresAfter: 2,
  cleanUp: 4,
  iterate: 14,
};
const EVENTS: Odds = { advance: 10, fill: 2, load: 14, refresh: 3, answer: 9, fail: 4, abort: 3 };

/** Around the edges of the timer wheel's levels, and past its horizon. */
const span = fc.oneof(
  { weight: 4, arbitrary: fc.integer({ min: 1, max: 70 }) },
  { weight: 1, arbitrary: fc.constantFrom(1023, 1024, 1025, 40_000, 2 ** 30, 2 ** 31) },
);
const sometimes = <T, Otherwise>(arbitrary: fc.Arbitrary<T>, otherwise: Otherwise) =>
  fc.oneof(fc.constant(otherwise), arbitrary);

const options = {
  ttl: sometimes(fc.oneof(span, fc.constantFrom(0, 30, Infinity)), undefined),
  tags: sometimes(fc.subarray(['a', 'b', 'c']), undefined),
};

function steps(odds: Odds, maxLength: number): fc.Arbitrary<Step[]> {
  const kinds = Object.entries(odds).flatMap(([kind, count]) => Array(count).fill(kind));
  const step = fc.record({
    kind: fc.noBias(fc.constantFrom<Step['kind']>(...kinds)),
    id: fc.oneof(fc.nat(3), fc.nat(23)),
    weight: fc.nat(5),
    span,
    maxAge: sometimes(fc.nat(40), undefined),
    given: fc.record(options),
    decided: sometimes(
      fc.record({ ...options, skip: fc.constantFrom(false, false, true) }),
      undefined,
    ),
  });
  return fc.array(step, { minLength: 1, maxLength, size: 'max' });
}

test.each(POLICIES)(
  'a cache under %s agrees with a naive one through random histories',
  async (policy) => {
    const setup = fc.record<Setup>({
      policy: fc.constant(policy),
      maximum: fc.constantFrom(8, 1, 3, 20, Infinity),
      weighted: fc.boolean(),
      afterWrite: sometimes(span, Infinity),
      afterAccess: sometimes(span, Infinity),
      afterCreate: sometimes(span, Infinity),
      grace: sometimes(span, 0),
      // Between two milliseconds, so that no timeout ties with a sweep and its listeners.
      softTimeout: fc.constantFrom(Infinity, 0, 0.5, 20.5),
      retryAfter: sometimes(span, 0),
      scheduler: fc.boolean(),
      listens: fc.constantFrom(true, true, false),
      keys: fc.constantFrom('integer', 'string', 'mixed'),
    });
    const history = steps({ ...CALLS, ...EVENTS }, 200);
    await fc.assert(
      fc.asyncProperty(setup, history, steps(CALLS, 30), (chosen, performed, reactions) =>
        new Lockstep(chosen, reactions).run(performed),
      ),
      { seed, numRuns, includeErrorInReport: true },
    );
  },
);

// A cache that has never had a deadline or a listener takes shorter paths.
test.each(POLICIES)('so does one under %s in which nothing expires', async (policy) => {
  const setup = fc.record({
    maximum: fc.constantFrom(8, 1, 3, 20, Infinity),
    keys: fc.constantFrom('integer', 'string', 'mixed'),
  });
  const rest = {
    policy,
    weighted: false,
    afterWrite: Infinity,
    afterAccess: Infinity,
    afterCreate: Infinity,
    grace: 0,
    softTimeout: Infinity,
    retryAfter: 0,
    scheduler: true,
    listens: false,
  };
  const history = steps({ ...CALLS, ...EVENTS, setAfterWrite: 0, setExpiresAfter: 0 }, 200);
  await fc.assert(
    fc.asyncProperty(setup, history, fc.boolean(), (chosen, performed, tagged) =>
      new Lockstep({ ...chosen, ...rest }, []).run(
        performed.map((step) => ({
          ...step,
          decided: undefined,
          given: { tags: tagged ? step.given.tags : undefined },
        })),
      ),
    ),
    { seed, numRuns: numRuns / 2, includeErrorInReport: true },
  );
});
