/** Hears of a cache's lookups. It must neither throw nor use the cache. */
export interface LookupTap {
  lookedUp(id: unknown): void;
  closed(): void;
}

/** Returns the function that removes the tap. */
export function setTap(
  engine: { tap: LookupTap | undefined; choosePaths(): void },
  tap: LookupTap,
): () => void {
  if (engine.tap) throw new TypeError('This cache is being recorded already. Stop that first.');
  const set = (to: LookupTap | undefined): void => {
    engine.tap = to;
    engine.choosePaths();
  };
  set(tap);
  return () => set(undefined);
}
