/** The message may quote the user's text, so it stays out of the format string. */
export function warn(message: string): void {
  console.warn('%s', `cortado: ${message}`);
}

/** `getCache` gives `undefined` for a misspelt name, which would pass for an option left out. */
export function warnOfUndefinedCache(
  options: { cache?: unknown },
  owner: string,
  instead: string,
): void {
  if (!('cache' in options) || options.cache !== undefined) return;
  warn(
    `${owner} was given cache: undefined, so ${instead}. Check the name given to getCache, or leave the option out.`,
  );
}
