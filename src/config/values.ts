import { checkOption, OPTION_KINDS, type OptionName } from '../manager/definitions/checks.js';
import { checkBoolean, checkLimit } from '../support/checks.js';
import { describe, mustBe } from '../support/wording.js';
import { toMilliseconds } from '../time/duration.js';
import type { Origin } from './errors.js';
import { isNull, toPlain, type Value } from './hocon/tree.js';
import { parseBytes, parseDuration, parseNumber } from './hocon/units.js';
import type { Report } from './report.js';

const BOOLEANS = new Map([
  ['true', true],
  ['yes', true],
  ['on', true],
  ['false', false],
  ['no', false],
  ['off', false],
]);

const ENDLESS = /^(?:eternal|infinity)$/i;

/**
 * Converts the values of one block, since HOCON leaves `on` and `30 seconds` as text. Each method
 * returns `null` for a null, and `undefined` for a bad value, which it reports under `key`.
 */
export class ValueReader {
  private readonly report: Report;
  /** How messages call the block. */
  private readonly subject: string;

  constructor(report: Report, kind: 'Cache' | 'Listener', name: string) {
    this.report = report;
    this.subject = `${kind} ${describe(name)}`;
  }

  /** A value of any option that holds a single one. */
  option(name: OptionName, value: Value, key: string): unknown {
    const kind = OPTION_KINDS[name];
    if (kind === 'code') return this.name(value, key);
    if (kind === 'boolean') return this.boolean(value, key);
    if (kind === 'booleanOrCode') return asBoolean(value) ?? this.name(value, key);
    return this.check(value, () => {
      const converted = kind === 'duration' ? asDuration(value, key) : asNumber(value, kind);
      checkOption(name, converted, key);
      return converted;
    });
  }

  /** `true`, `yes` or `on`, or an opposite. */
  boolean(value: Value, key: string): boolean | null | undefined {
    return this.check(value, () => asBoolean(value) ?? checkBoolean(toPlain(value), key));
  }

  /** A whole number from 1 up, or `Infinity`. */
  limit(value: Value, key: string): number | null | undefined {
    return this.check(value, () => checkLimit(asNumber(value, 'number'), key, 1));
  }

  /** A duration, in milliseconds. */
  duration(value: Value, key: string): number | null | undefined {
    return this.check(value, () => asDuration(value, key));
  }

  /** A registry name. */
  name(value: Value, key: string): string | null | undefined {
    return this.check(value, () => {
      const name = toPlain(value);
      if (typeof name !== 'string' || name.trim() === '') {
        throw new TypeError(mustBe(key, 'a name', name));
      }
      this.report.noteName(name, value.origin);
      return name;
    });
  }

  /** The items of a list, or of an object with the keys 0, 1 and so on, which HOCON takes for one. */
  list(value: Value, key: string): readonly Value[] | null | undefined {
    return this.check(value, () => {
      if (value.kind === 'list') return value.items;
      const fields = value.kind === 'object' ? [...value.fields] : [];
      if (fields.length === 0 || !fields.every(([index]) => /^\d+$/.test(index))) {
        throw new TypeError(mustBe(key, 'a list in [ ]', toPlain(value)));
      }
      return fields.sort(([a], [b]) => Number(a) - Number(b)).map(([, field]) => field.value);
    });
  }

  /** Reports a value that should have been a block of settings. */
  notABlock(value: Value, key: string): void {
    this.fail(value.origin, mustBe(key, 'a block in { }', toPlain(value)));
  }

  /** Warns of a key that means nothing here. */
  unknownKey(origin: Origin, key: string, advice: string): void {
    this.report.warn(origin, `${this.subject} has no setting ${describe(key)}. ${advice}`);
  }

  /** Reports an error in the block. */
  fail(origin: Origin, message: string): void {
    this.report.fail(origin, `${this.subject}: ${message}`);
  }

  private check<T>(value: Value, convert: () => T): T | null | undefined {
    return isNull(value) ? null : this.report.attempt(value.origin, this.subject, convert);
  }
}

function asBoolean(value: Value): boolean | undefined {
  return value.kind === 'scalar' ? BOOLEANS.get(value.text) : undefined;
}

/** What is not a number is passed on as it is, for the option's own check to refuse. */
function asNumber(value: Value, kind: string): unknown {
  const plain = toPlain(value);
  if (typeof plain !== 'string' || kind === 'word') return plain;
  if (plain === 'Infinity') return Infinity;
  return parseNumber(plain) ?? (kind === 'weight' ? parseBytes(plain) : undefined) ?? plain;
}

/** HOCON's spellings come first, then Cortado's own, such as `1h30m`. */
function asDuration(value: Value, key: string): number {
  const plain = toPlain(value);
  if (typeof plain !== 'string') return toMilliseconds(plain, key);
  if (ENDLESS.test(plain)) return Infinity;
  const milliseconds = parseDuration(plain);
  return milliseconds !== undefined && milliseconds >= 0
    ? milliseconds
    : toMilliseconds(plain, key);
}
