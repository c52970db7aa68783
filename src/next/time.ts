/** The clock by which Next.js dates entries: milliseconds since 1970, but never going back. */
export const now = (): number => performance.timeOrigin + performance.now();

/** Waits for the work, which must not reject, but no longer than `limit` milliseconds. */
export function within<T>(limit: number, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve(undefined), limit);
    void work.then(resolve).then(() => clearTimeout(timer));
  });
}
