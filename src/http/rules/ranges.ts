const ONE_RANGE = /^bytes=(\d*)-(\d*)$/i;

/** The positions of a part's first and last bytes. */
export interface ByteRange {
  readonly first: number;
  readonly last: number;
}

/**
 * The part of a body that a `Range` field asks for (RFC 9110 §14.1.2). Several ranges, other units
 * and malformed fields give `undefined`: a server may always answer with the whole.
 */
export function parseRange(field: string, size: number): ByteRange | 'unsatisfiable' | undefined {
  const [, from, to] = ONE_RANGE.exec(field) ?? [];
  if ((!from && !to) || size === 0) return undefined;
  if (from && to && Number(to) < Number(from)) return undefined;
  const first = from ? Number(from) : Math.max(0, size - Number(to));
  const last = from && to ? Math.min(Number(to), size - 1) : size - 1;
  return first < size ? { first, last } : 'unsatisfiable';
}
