/** Control characters, line separators, and the marks that reorder the text around them. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;
const LONGEST_QUOTE = 60;
const LONGEST_LIST = 20;

/** Spells out the characters that a terminal or a page would obey instead of showing. */
export function printable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Sets the user's text apart within a message, shortened if it is long. */
export function quote(text: string): string {
  const shown = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text;
  return `"${printable(shown)}"`;
}

/** Lists the user's names for things, up to as many as a message has room for. */
export function quoteAll(texts: readonly string[]): string {
  const listed = texts.slice(0, LONGEST_LIST).map(quote).join(', ');
  return texts.length > LONGEST_LIST ? `${listed}, …` : listed || '(none)';
}

/** `1,234,567`, whatever the machine's locale, so that output can be compared between machines. */
export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

/** `1 key`, `2,000 keys`. */
export function countOf(count: number, singular: string, plural = `${singular}s`): string {
  return `${formatCount(count)} ${count === 1 ? singular : plural}`;
}

/** Prints what `100 * hits / requests` would: dividing first leaves an error that can tip a tie. */
export function formatPercent(rate: number): string {
  return `${Number((rate * 100).toPrecision(14)).toFixed(2)}%`;
}

/** `64 MiB`, `1.5 GB`: in powers of 1,024 only for a size that was plainly chosen in them. */
export function formatBytes(bytes: number): string {
  const binaryPower = Math.min(Math.floor(Math.log2(bytes) / 10), 5);
  const amount = bytes / 1024 ** binaryPower;
  const isRoundInBinary = binaryPower > 0 && Number.isInteger(4 * amount) && bytes % 1000 !== 0;
  if (isRoundInBinary || (binaryPower > 1 && Number.isInteger(amount) && bytes % 1_000_000 !== 0)) {
    return `${amount} ${'KMGTP'[binaryPower - 1]}iB`;
  }
  return formatCompact(bytes).replace(/[a-z]?$/i, (prefix) => ` ${prefix}B`);
}

/** `1.5M`: three significant digits, for where there is no room for more. */
export function formatCompact(count: number): string {
  const rounded = Number(count.toPrecision(3));
  const prefixes = ['', 'k', 'M', 'G', 'T', 'P'];
  const power = Math.min(Math.floor((String(rounded).length - 1) / 3), prefixes.length - 1);
  return `${rounded / 1000 ** power}${prefixes[power]}`;
}
