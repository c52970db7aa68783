import { DEFAULT_NAME } from '../../manager/definitions/read-config.js';
import type { ListenerRegistration } from '../../manager/definitions/types.js';
import { describe, mustBe } from '../../support/wording.js';
import type { Origin } from '../errors.js';
import { parsePath } from '../hocon/parser.js';
import type { Resolver } from '../hocon/resolver.js';
import { type Field, type ObjectValue, toPlain, type Value } from '../hocon/tree.js';
import type { Block } from '../layers.js';
import { readListener, requireListener } from '../listeners.js';
import type { Report } from '../report.js';
import { ValueReader } from '../values.js';
import { ALL_KEYS, flatten, type Key, LISTENER_KEYS, optionFor } from './keys.js';
import { findCaches, type NamedBlock } from './names.js';
import { type Readings, readKey, translate } from './translate.js';

interface Reading {
  readonly value: unknown;
  readonly origin: Origin;
}

const CATALOG = 'caffeine.jcache.listeners';

/** Reads the caches of `caffeine.jcache`, `default` among them. */
export function readCaffeineSection(
  section: ObjectValue,
  document: Resolver,
  report: Report,
): Map<string, Block> {
  return new CaffeineSection(section, document, report).read();
}

class CaffeineSection {
  private readonly section: ObjectValue;
  private readonly document: Resolver;
  private readonly report: Report;
  private readonly catalog: ReadonlyMap<string, Field>;
  private defaults: ReadonlyMap<Key, Reading> = new Map();

  constructor(section: ObjectValue, document: Resolver, report: Report) {
    this.section = section;
    this.document = document;
    this.report = report;
    const catalog = section.fields.get('listeners')?.value;
    this.catalog = catalog?.kind === 'object' ? catalog.fields : new Map();
  }

  read(): Map<string, Block> {
    // A listener may be written anywhere, so also among the caches.
    const candidates = [...this.section.fields].filter(
      ([name, { value }]) =>
        value.kind !== 'object' || (name !== 'listeners' && !isListener(value)),
    );
    const caches = findCaches(candidates, this.report);
    for (const [name, { value }] of this.catalog) {
      // A block of blocks only groups listeners, which are checked when they are used.
      if (value.kind !== 'object' || holdsOnlyBlocks(value)) continue;
      readListener(value, LISTENER_KEYS, this.listenerReader(`${CATALOG}.${name}`));
    }

    const defaultBlock = caches.get(DEFAULT_NAME);
    if (defaultBlock) this.defaults = this.readKeys(DEFAULT_NAME, defaultBlock);
    return new Map([...caches].map(([name, block]) => [name, this.readCache(name, block)]));
  }

  private readCache(name: string, block: NamedBlock): Block {
    const own = name === DEFAULT_NAME ? new Map<Key, Reading>() : this.readKeys(name, block);
    const merged = new Map([...this.defaults, ...own]);
    const entries = ALL_KEYS.map((key) => [key, merged.get(key)?.value ?? null]);
    const readings: Readings = Object.fromEntries(entries);
    const hasBadValue = [...merged.values()].some(({ value }) => value === undefined);

    const writeThrough = merged.get('write-through.enabled');
    const lacksWriter = !readings['write-through.writer'] && !hasBadValue;
    if (name !== DEFAULT_NAME && writeThrough?.value && lacksWriter) {
      const message = 'write-through.enabled needs write-through.writer. Add one, or turn it off.';
      new ValueReader(this.report, 'Cache', name).fail(writeThrough.origin, message);
    }
    // Caffeine ignores a weigher without a weight, so a default one may wait for caches that use it.
    const isSpare = name !== DEFAULT_NAME && readings['policy.maximum.weight'] === null;
    if (isSpare && !own.has('policy.maximum.weigher')) readings['policy.maximum.weigher'] = null;

    const cache: Block = {
      own: new Map(),
      inherited: new Map(),
      hasBadValue,
      origin: block.origin,
    };
    for (const [option, value] of translate(readings)) {
      const keys = ALL_KEYS.filter((key) => optionFor(key) === option);
      const ownKey = keys.find((key) => own.has(key));
      const key = ownKey ?? keys[0];
      const { origin } = merged.get(key) ?? block;
      cache[ownKey ? 'own' : 'inherited'].set(option, { value, key, origin });
    }
    return cache;
  }

  private readKeys(name: string, { block }: NamedBlock): Map<Key, Reading> {
    const reader = new ValueReader(this.report, 'Cache', name);
    const readings = new Map<Key, Reading>();
    for (const [key, written] of flatten(block, reader)) {
      const { origin } = written;
      // What a substitution copied from `default` is inherited like the rest of it.
      if (origin === this.defaults.get(key)?.origin) continue;
      const value =
        key === 'listeners'
          ? reader.list(written, key)?.flatMap((item) => this.follow(item, reader) ?? [])
          : readKey(key, written, reader);
      readings.set(key, { value, origin });
    }
    return readings;
  }

  /** Reads the listener that an item of `listeners` is the path of. */
  private follow(item: Value, reader: ValueReader): ListenerRegistration | undefined {
    if (item.kind === 'object') return requireListener(item, LISTENER_KEYS, reader);
    const text = toPlain(item);
    if (typeof text !== 'string') {
      return void reader.fail(item.origin, mustBe('A listener', 'the path of its block', text));
    }
    const path = parsePath(text);
    const block = path && this.document.get(path);
    if (block?.kind === 'object') {
      return requireListener(block, LISTENER_KEYS, this.listenerReader(text));
    }
    const name = path?.at(-1) ?? '';
    const fix = this.catalog.has(name)
      ? `Did you mean ${describe(`${CATALOG}.${name}`)}?`
      : `Give the path of its block, which is usually in ${CATALOG}.`;
    return void reader.fail(item.origin, `There is no listener at ${describe(text)}. ${fix}`);
  }

  private listenerReader(path: string): ValueReader {
    return new ValueReader(this.report, 'Listener', path);
  }
}

function isListener({ fields }: ObjectValue): boolean {
  return fields.get(LISTENER_KEYS.listener)?.value.kind === 'scalar';
}

function holdsOnlyBlocks({ fields }: ObjectValue): boolean {
  return [...fields.values()].every(({ value }) => value.kind === 'object');
}
