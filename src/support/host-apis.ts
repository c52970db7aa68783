// A host may lack an API, or have one that only throws: Next.js's edge sandbox does both. So each
// is looked up when it is first needed, never on import, and the library does without it if it can.

/** What `use` returns, or `undefined` if the host refuses it. */
export function ifSupported<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}

interface Host {
  process?: { getBuiltinModule?(name: string): unknown };
}

/** One of Node's modules. It is not imported, so that the library loads everywhere else too. */
export function nodeModule<Module>(name: string): Module | undefined {
  return ifSupported(() => (globalThis as Host).process?.getBuiltinModule?.(name) as Module);
}
