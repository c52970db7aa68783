export const KEYS = Array.from({ length: 2_000 }, (_, index) => `user:${index}`);

export const VALUE = {
  id: 1815,
  name: 'A product with a fairly ordinary name',
  price: 12.5,
  tags: ['kitchen', 'sale', 'steel'],
  description: 'x'.repeat(120),
};

const BULK = 100;
const keyAt = (turn) => KEYS[turn % KEYS.length];

function check(value) {
  if (value?.id !== VALUE.id) throw new Error('A read missed, so the cell measures nothing.');
}

const get = async (cache, turn) => check(await cache.get(keyAt(turn)));
const set = (cache, turn) => cache.set(keyAt(turn), VALUE);

async function getMany(cache, turn) {
  const start = (turn * BULK) % KEYS.length;
  const values = await cache.getMany(KEYS.slice(start, start + BULK));
  for (let at = 0; at < BULK; at++) check(values[at]);
}

/** With room for 10 of the 2,000 keys, read in a cycle, at least 99.5% of reads go to Redis. */
export const CELLS = [
  { name: 'memory hit', size: 2 * KEYS.length, callers: 1, operate: get },
  { name: 'store hit', size: 10, callers: 1, operate: get },
  { name: 'store hit, 50 callers', size: 10, callers: 50, operate: get },
  { name: 'write', size: 10, callers: 1, operate: set },
  { name: 'write, 50 callers', size: 10, callers: 50, operate: set },
  { name: '100-key read', size: 10, callers: 1, operate: getMany },
];

/** A lone caller's first 3,000 calls in a new process. */
export const FIRST_CALLS = [
  { name: 'first calls, store hit', size: 10, operate: get },
  { name: 'first calls, write', size: 10, operate: set },
];
export const FIRST_TURNS = 12;
export const CALLS_PER_TURN = 250;
export const prefixOf = (contender) => `first-${contender.replace(' ', '-')}`;
