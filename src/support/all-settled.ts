/** `Promise.allSettled`, whose results have another shape where Bluebird is the global `Promise`. */
export function allSettled<T>(promises: Iterable<T>): Promise<PromiseSettledResult<Awaited<T>>[]> {
  const settle = (promise: T) =>
    Promise.resolve(promise).then(
      (value) => ({ status: 'fulfilled', value }) as const,
      (reason) => ({ status: 'rejected', reason }) as const,
    );
  return Promise.all(Array.from(promises, settle));
}
