import { setImmediate as nextTurn } from 'node:timers/promises';
import { failingKey, KEYS, rushKey, TAGS } from '../keys.js';
import { nameOf, valueNamed } from './values.js';

/** One of a node's callers. Each method makes and records one random call of its kind. */
export class Caller {
  #node;
  #cache;
  #random;
  /** The last value that this caller saw under each key, which it then expects. */
  #seen = new Map();

  constructor(node, random) {
    this.#node = node;
    this.#cache = node.cache;
    this.#random = random;
  }

  get(key = this.#random.pick(KEYS)) {
    return this.#one({ kind: 'get', key }, () => this.#cache.get(key));
  }

  getHot() {
    return this.get(this.#hotKey());
  }

  getAll(keys = this.#someKeys()) {
    return this.#each('get', keys, () => this.#cache.getAll(keys));
  }

  getOrLoad(key = this.#hotKey(), tags = this.#tags()) {
    const loader = this.#node.backend.loaderFor({ tags });
    return this.#one({ kind: 'getOrLoad', key, tags }, () =>
      this.#cache.getOrLoad(key, { loader, tags }),
    );
  }

  getOrLoadEntry() {
    const [key, tags] = [this.#hotKey(), this.#tags()];
    const softTimeout = this.#random.pick([undefined, undefined, 0, 8]);
    const loader = this.#node.backend.loaderFor({ tags });
    return this.#node.recorder.record([{ kind: 'getOrLoad', key, tags, softTimeout }], async () => {
      const entry = await this.#cache.getOrLoadEntry(key, { loader, tags, softTimeout });
      return [{ ...this.#outcome(key, entry?.value), source: entry?.source }];
    });
  }

  getOrLoadAll() {
    const [keys, tags] = [this.#someKeys(), this.#tags()];
    const loader = this.#node.backend.loaderFor({ tags });
    return this.#each('getOrLoad', keys, () => this.#cache.getOrLoadAll(keys, { loader, tags }));
  }

  rush() {
    return this.#random.chance(0.2) ? this.refresh(rushKey()) : this.getOrLoad(rushKey(), []);
  }

  /** Asks again for a key whose load has just failed. */
  async retry() {
    const key = failingKey(this.#node.newValue());
    await this.getOrLoad(key, []);
    await nextTurn();
    await this.getOrLoad(key, []);
  }

  refresh(key = this.#hotKey()) {
    return this.#one({ kind: 'refresh', key }, () => this.#node.refresh(key));
  }

  set() {
    return this.#write('set');
  }

  setAll() {
    const tags = this.#tags();
    const writes = this.#someKeys().map((key) => ({ key, value: this.#node.newValue(), tags }));
    const pairs = writes.map(({ key, value }) => [key, valueNamed(value)]);
    return this.#node.recorder.record(
      writes.map((write) => ({ kind: 'set', ...write })),
      () => this.#cache.setAll(pairs, { tags }).then(() => []),
    );
  }

  setIfAbsent() {
    return this.#write('setIfAbsent');
  }

  replace() {
    return this.#write('replace');
  }

  getAndSet() {
    return this.#write('getAndSet');
  }

  getAndReplace() {
    return this.#write('getAndReplace');
  }

  compareAndSet() {
    return this.#write('compareAndSet', (key) => ({ expected: this.#expected(key) }));
  }

  invoke() {
    const [key, value, tags] = [this.#hotKey(), this.#node.newValue(), this.#tags()];
    const processor = async (entry) => {
      const old = entry.value;
      await nextTurn();
      entry.set(valueNamed(value), { tags });
      return old;
    };
    return this.#one({ kind: 'invoke', key, value, tags }, () =>
      this.#cache.invoke(key, processor),
    );
  }

  delete() {
    return this.#onKey('delete');
  }

  deleteAll() {
    const keys = this.#someKeys();
    return this.#node.recorder.record(
      keys.map((key) => ({ kind: 'delete', key })),
      () => this.#cache.deleteAll(keys).then(() => []),
    );
  }

  getAndDelete() {
    return this.#onKey('getAndDelete');
  }

  deleteIfEquals() {
    const key = this.#hotKey();
    const expected = this.#expected(key);
    return this.#one({ kind: 'deleteIfEquals', key, expected }, () =>
      this.#cache.deleteIfEquals(key, valueNamed(expected)),
    );
  }

  deleteByTag() {
    return this.#onTag('deleteByTag');
  }

  expire() {
    return this.#onKey('expire');
  }

  expireByTag() {
    return this.#onTag('expireByTag');
  }

  clear() {
    return this.#one({ kind: 'clear' }, () => this.#cache.clear());
  }

  #write(kind, conditionOf = () => ({})) {
    const [key, value, tags] = [this.#hotKey(), this.#node.newValue(), this.#tags()];
    const condition = conditionOf(key);
    const values = [...Object.values(condition), value].map(valueNamed);
    return this.#one({ kind, key, ...condition, value, tags }, () =>
      this.#cache[kind](key, ...values, { tags }),
    );
  }

  #onKey(kind) {
    const key = this.#hotKey();
    return this.#one({ kind, key }, () => this.#cache[kind](key));
  }

  #onTag(kind) {
    const tag = this.#random.pickHot(TAGS);
    return this.#one({ kind, tag }, () => this.#cache[kind](tag));
  }

  #one(operation, call) {
    return this.#node.recorder.record([operation], async () => [
      this.#outcome(operation.key, await call()),
    ]);
  }

  #each(kind, keys, call) {
    return this.#node.recorder.record(
      keys.map((key) => ({ kind, key })),
      () => call().then((values) => keys.map((key) => this.#outcome(key, values.get(key)))),
    );
  }

  #outcome(key, value) {
    const result = nameOf(value);
    if (typeof result === 'string') this.#seen.set(key, result);
    return { result };
  }

  #expected(key) {
    return this.#seen.get(key) ?? 'unwritten';
  }

  #hotKey() {
    return this.#random.pickHot(KEYS);
  }

  #someKeys() {
    return [...new Set([this.#hotKey(), this.#hotKey(), this.#random.pick(KEYS)])];
  }

  #tags() {
    return TAGS.filter(() => this.#random.chance(0.3));
  }
}
