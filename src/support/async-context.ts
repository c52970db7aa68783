// `AsyncLocalStorage`, where the host has it. It is looked up rather than imported, so that the
// library loads everywhere else too.

type Runner = <T>(action: () => T) => T;

export interface ContextStorage<T> {
  getStore(): T | undefined;
  run<Result>(store: T, action: () => Result): Result;
  disable?(): void;
}

interface Host {
  process?: {
    getBuiltinModule?(
      name: string,
    ): { AsyncLocalStorage?: { new <T>(): ContextStorage<T>; snapshot?(): Runner } } | undefined;
  };
}

const findStorageClass = () =>
  (globalThis as Host).process?.getBuiltinModule?.('async_hooks')?.AsyncLocalStorage;

export function createContextStorage<T>(): ContextStorage<T> | undefined {
  const Storage = findStorageClass();
  return Storage && new Storage<T>();
}

/** Returns a function that runs others with the stores that are current now. */
export function captureContext(): Runner {
  return findStorageClass()?.snapshot?.() ?? ((action) => action());
}
