/** main.ts and all that it imports, as one script. scripts/inline-disk-thread.js fills this in. */
export const SOURCE: string = '';
