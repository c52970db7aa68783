import { describe } from 'vitest';
import type { CacheOptions } from '../../src/index.js';
import { fixture } from './fixture.js';

type Options = CacheOptions<unknown, unknown>;

/** Too far off for any test to reach, so these options change the code path and nothing else. */
const DISTANT = '36500d';
const ROOMY = 100_000;

const AXES = {
  policy: ['default', 'adaptive', 'lru', 'lfu', 'fifo', 'size-aware'],
  expiry: ['none', 'write', 'access', 'create', 'hooks'],
  keys: ['integer', 'string', 'long', 'object', 'composite'],
  bound: ['none', 'count', 'weight'],
  stats: ['off', 'on', 'advice'],
  listener: ['off', 'on'],
} as const;

type Choice = { [Axis in keyof typeof AXES]: (typeof AXES)[Axis][number] };

const EXPIRY: Record<Choice['expiry'], Options> = {
  none: {},
  write: { expireAfterWrite: DISTANT },
  access: { expireAfterAccess: DISTANT },
  create: { expireAfterCreate: DISTANT },
  hooks: { expiry: { afterCreate: () => DISTANT, afterRead: (_key, _value, _now, left) => left } },
};

/** A few combinations in which every two values of different axes meet, the plainest first. */
function pairwise(): Choice[] {
  let all: object[] = [{}];
  for (const [axis, values] of Object.entries(AXES)) {
    all = all.flatMap((choice) => values.map((value) => ({ ...choice, [axis]: value })));
  }
  const candidates = all.map((choice) => {
    const parts = Object.entries(choice).map(String);
    const pairs = parts.flatMap((left, at) => parts.slice(at + 1).map((right) => left + right));
    return { choice: choice as Choice, pairs };
  });
  const chosen = [];
  for (const unmet = new Set(candidates.flatMap(({ pairs }) => pairs)); unmet.size > 0; ) {
    const gains = candidates.map(({ pairs }) => pairs.filter((pair) => unmet.has(pair)).length);
    const best = candidates[gains.indexOf(Math.max(...gains))];
    for (const pair of best.pairs) unmet.delete(pair);
    chosen.push(best.choice);
  }
  return chosen;
}

function variantOf(choice: Choice) {
  const objects: object[] = [];
  const unit = choice.bound === 'weight' ? 3 : 1;
  const key: (id: number) => unknown = {
    integer: (id: number) => id,
    string: (id: number) => `key:${id}`,
    long: (id: number) => `https://shop.example/items/${id}/description`,
    object: (id: number) => (objects[id] ??= { id }),
    composite: (id: number) => ({ id }),
  }[choice.keys];

  /** `room` is a bound in entries. Removals are surely recorded only if the test `listens`. */
  function create({ room, listens, ...own }: Options & { room?: number; listens?: true } = {}) {
    const options: Options = { recordStats: choice.stats !== 'off' };
    if (!own.expiry && !own.expireAfterWrite) Object.assign(options, EXPIRY[choice.expiry]);
    if (choice.policy !== 'default') options.evictionPolicy = choice.policy;
    if (choice.keys === 'composite') options.keyOf = (key) => (key as { id: number }).id;
    if (choice.listener === 'off' && !listens) options.onRemoval = undefined;
    if (choice.bound === 'count') options.maximumSize = room ?? ROOMY;
    if (choice.bound === 'weight') {
      options.maximumWeight = (room ?? ROOMY) * unit;
      options.weigher = () => unit;
    }
    const all = { ...options, ...own };
    const isBounded = (all.maximumSize ?? all.maximumWeight) !== undefined;
    const made = fixture({ ...all, sizingAdvice: choice.stats === 'advice' && isBounded });
    if (choice.bound === 'none' && room !== undefined) made.cache.policy.eviction.maximum = room;
    return made;
  }
  /** `key(n)` is this variant's nth key, and `unit` what each entry weighs. */
  return { create, key, keys: (...ids: number[]) => ids.map(key), unit };
}

export type Variant = ReturnType<typeof variantOf>;

const CHOICES = pairwise();

/** Declares the same tests for each combination of options. */
export function overMatrix(declare: (variant: Variant) => void): void {
  for (const choice of CHOICES) {
    const title = Object.entries(choice).map((pair) => pair.join('='));
    describe(title.join(' '), () => declare(variantOf(choice)));
  }
}
