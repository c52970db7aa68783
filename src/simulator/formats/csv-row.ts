export const DELIMITERS = [',', '\t', ';', '|'] as const;

/**
 * Splits a row as RFC 4180 does, but drops the space around each field and takes a quote in the
 * middle of one literally. Returns `undefined` if a quoted field is still open at the end.
 */
export function splitRow(row: string, delimiter: string): string[] | undefined {
  if (!row.includes('"')) return row.split(delimiter).map((field) => field.trim());

  const fields: string[] = [];
  for (let start = 0; start <= row.length; ) {
    let end = endOfField(row, delimiter, start);
    let field = row.slice(start, end).trim();
    if (field.startsWith('"')) {
      const opening = row.indexOf('"', start);
      const closing = closingQuote(row, opening + 1);
      if (closing < 0) return undefined;
      end = endOfField(row, delimiter, closing);
      field = row.slice(opening + 1, closing).replaceAll('""', '"') + row.slice(closing + 1, end);
    }
    fields.push(field.trim());
    start = end + 1;
  }
  return fields;
}

/** The index of the first quote from `start` on that is not doubled, or -1. */
export function closingQuote(text: string, start: number): number {
  let index = text.indexOf('"', start);
  while (index >= 0 && text[index + 1] === '"') index = text.indexOf('"', index + 2);
  return index;
}

function endOfField(row: string, delimiter: string, start: number): number {
  const index = row.indexOf(delimiter, start);
  return index < 0 ? row.length : index;
}
