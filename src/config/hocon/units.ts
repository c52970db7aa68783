/** A number and a unit, either of which may have spaces around it. */
const QUANTITY = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eE]([+-]?\d+))?\s*([a-zA-Z]*)$/;

/** A unit is `factor` × 10 ^ `exponent`, so that decimal scaling can be done on the digits. */
type Unit = readonly [factor: number, exponent: number];

function units(rows: readonly (readonly [names: string, ...Unit])[]): Map<string, Unit> {
  return new Map(rows.flatMap(([names, ...unit]) => names.split('|').map((name) => [name, unit])));
}

const NO_UNITS = units([['', 1, 0]]);

const TIME_UNITS = units([
  ['ns|nano|nanos|nanosecond|nanoseconds', 1, -6],
  ['us|micro|micros|microsecond|microseconds', 1, -3],
  ['|ms|milli|millis|millisecond|milliseconds', 1, 0],
  ['s|second|seconds', 1, 3],
  ['m|minute|minutes', 6, 4],
  ['h|hour|hours', 36, 5],
  ['d|day|days', 864, 5],
]);

const DECIMAL_PREFIXES = ['kilo', 'mega', 'giga', 'tera', 'peta', 'exa', 'zetta', 'yotta'];
const BINARY_PREFIXES = ['kibi', 'mebi', 'gibi', 'tebi', 'pebi', 'exbi', 'zebi', 'yobi'];

const SIZE_UNITS = units([
  ['|B|b|byte|bytes', 1, 0],
  ...DECIMAL_PREFIXES.map((prefix, index) => {
    const symbol = index === 0 ? 'k' : prefix[0].toUpperCase();
    return [`${symbol}B|${prefix}byte|${prefix}bytes`, 1, 3 * (index + 1)] as const;
  }),
  ...BINARY_PREFIXES.map((prefix, index) => {
    const symbol = prefix[0].toUpperCase();
    const names = `${prefix[0]}|${symbol}|${symbol}i|${symbol}iB|${prefix}byte|${prefix}bytes`;
    return [names, 1024 ** (index + 1), 0] as const;
  }),
]);

/** The number that a text such as `"200"` holds, if it holds one. */
export function parseNumber(text: string): number | undefined {
  return parseQuantity(text, NO_UNITS);
}

/** The milliseconds in a HOCON duration such as `30 seconds`, if the text is one. */
export function parseDuration(text: string): number | undefined {
  return parseQuantity(text, TIME_UNITS);
}

/** The whole bytes in a HOCON size such as `1.5 MiB`, if the text is one. */
export function parseBytes(text: string): number | undefined {
  const bytes = parseQuantity(text, SIZE_UNITS);
  return bytes === undefined ? undefined : Math.floor(bytes);
}

function parseQuantity(text: string, known: ReadonlyMap<string, Unit>): number | undefined {
  const match = QUANTITY.exec(text.trim());
  const unit = match && known.get(match[3]);
  if (!match || !unit) return undefined;
  const [factor, exponent] = unit;
  // Moving the point in the text keeps 1.1s at exactly 1100.
  const quantity = Number(`${match[1]}e${Number(match[2] ?? 0) + exponent}`) * factor;
  return Number.isNaN(quantity) ? undefined : quantity;
}
