/** Is wrapped around whatever a caller may have to wait for, as a tracer is. */
export interface Observer {
  /**
   * Runs `work` once, at once, and gives its result. `operation` is `load` for a call of a loader,
   * with its keys, or else `store.` and what is asked of the store, with ids or a tag. It is called
   * in the asynchronous context of the caller who caused the work. A loader may never end, but
   * the signal of its `call` aborts when the cache gives it up.
   */
  around<T>(
    operation: string,
    keys: readonly unknown[],
    work: () => Promise<T>,
    call?: { readonly signal: AbortSignal },
  ): Promise<T>;
}
