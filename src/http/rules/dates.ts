const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const TIME = String.raw`(?<hour>[01]\d|2[0-3]):(?<minute>[0-5]\d):(?<second>[0-5]\d|60)`;
const MONTH = `(?<month>${MONTHS.join('|')})`;

/** The three forms of RFC 9110 §5.6.7: the current one, RFC 850's and C's `asctime`. */
const FORMS = [
  String.raw`[a-z]{3}, (?<day>\d\d) ${MONTH} (?<year>\d{4}) ${TIME} GMT`,
  String.raw`[a-z]{6,9}, (?<day>\d\d)-${MONTH}-(?<year>\d\d) ${TIME} GMT`,
  String.raw`[a-z]{3} ${MONTH} (?<day>[ \d]\d) ${TIME} (?<year>\d{4})`,
].map((form) => new RegExp(`^${form}$`, 'i'));

/**
 * An HTTP date in milliseconds since 1970, or `undefined`. `Date.parse` will not do: it reads
 * `Expires: 3600` as a year, and `asctime` dates in the local time zone.
 */
export function parseDate(text: string | undefined, now: number): number | undefined {
  if (text === undefined) return undefined;
  for (const form of FORMS) {
    const parts = form.exec(text)?.groups;
    if (!parts) continue;
    const { year, month, day, hour, minute, second } = parts;
    const fullYear = year.length === 2 ? expandYear(+year, now) : +year;
    return Date.UTC(fullYear, MONTHS.indexOf(month.toLowerCase()), +day, +hour, +minute, +second);
  }
  return undefined;
}

/** The latest year with these last two digits that is at most 50 years ahead. */
function expandYear(digits: number, now: number): number {
  const latest = new Date(now).getUTCFullYear() + 50;
  return latest - ((latest - digits) % 100);
}
