export const COMMIT = 'f98dd9ee4263ac3fdb054b974681491f5623326d';

/** The ES modules that the commit builds, as one JSON object of paths and contents, in Brotli. */
export const ARCHIVE = new URL('./build.json.br', import.meta.url);
