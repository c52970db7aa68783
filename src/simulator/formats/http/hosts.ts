// The Common Log Format has no field for the host, so each site has put one where it saw fit.

/** A name with a top-level domain, which no address, duration or TLS version has. */
export const HOST_NAME = /^(?:(?:[a-z\d_-]+\.)+[a-z][a-z\d-]*[a-z]|localhost)(?::\d+)?$/i;
/** Ahead of the client there is little else that a word could be, so one label is enough. */
const LEADING_HOST = /^(?:[a-z_][\w.-]*(?::\d+)?|[\d.]+:\d+)$/i;
const REFERRER_AND_AGENT = /"[^"\\]*(?:\\.[^"\\]*)*" "[^"\\]*(?:\\.[^"\\]*)*"/;
const FIELD = /(?:([\w-]+)=)?(?:"([^"]*)"|([^" ]+))/g;
const HOST_LABEL = /^(?:(?:http_|v)?host|server_name|sn|authority)$/i;

/** Finds the host in `[host] client ident user`, which is what comes before the time. */
export function hostBeforeTime(text: string): string | undefined {
  const fields = text.trim().split(' ');
  // lighttpd has it in place of the ident.
  const ident = fields.at(-2);
  if (fields.length > 2 && ident !== '-' && ident && HOST_NAME.test(ident)) return ident;
  const first = fields.at(-4);
  return first && (LEADING_HOST.test(first) || HOST_NAME.test(first)) ? first : undefined;
}

/** Finds the host among fields that the combined format does not have. */
export function hostAmong(text: string): string | undefined {
  const extra = text.replace(REFERRER_AND_AGENT, '');
  if (extra.length < 2) return undefined;
  let unlabelled: string | undefined;
  for (const [, label, quoted, bare] of extra.matchAll(FIELD)) {
    const value = quoted ?? bare;
    if (label && HOST_LABEL.test(label)) return value;
    if (!label && HOST_NAME.test(value)) unlabelled ??= value;
  }
  return unlabelled;
}
