// What a host carries from code to the callbacks it schedules: `AsyncLocalStorage` stores, and zones.
import { ifSupported, nodeModule } from './host-apis.js';

type Runner = <T>(action: () => T) => T;

export interface ContextStorage<T> {
  getStore(): T | undefined;
  run<Result>(store: T, action: () => Result): Result;
  disable?(): void;
}

interface AsyncHooks {
  AsyncLocalStorage?: { new <T>(): ContextStorage<T>; snapshot(): Runner };
  AsyncResource: new (type: string) => { runInAsyncScope: Runner; emitDestroy(): void };
}

/** Edge runtimes have `AsyncLocalStorage` as a global. */
interface Host extends Pick<AsyncHooks, 'AsyncLocalStorage'> {
  Zone?: { root?: { run: Runner } };
}

const findStorageClass = () =>
  (nodeModule<AsyncHooks>('async_hooks') ?? (globalThis as Host)).AsyncLocalStorage;

export function createContextStorage<T>(): ContextStorage<T> | undefined {
  const Storage = findStorageClass();
  return ifSupported(() => {
    const storage = Storage && new Storage<T>();
    // A stand-in for the class may throw only when it is used.
    storage?.getStore();
    return storage;
  });
}

let withoutStores: Runner | undefined;

/**
 * Finds the context for `outsideRequests`. Each cache calls it as it is created: where no empty
 * context can be made, that of the first cache is the likeliest to belong to no request.
 */
export function findEmptyContext(): Runner {
  withoutStores ??=
    ifSupported(makeEmptyContext) ??
    ifSupported(() => findStorageClass()?.snapshot()) ??
    ((action) => action());
  return withoutStores;
}

/** Runs `action` so that what it schedules neither sees the present request nor holds it open. */
export function outsideRequests<T>(action: () => T): T {
  // A timer in Angular's zone keeps the application from becoming stable, and a server from rendering.
  const zone = (globalThis as Host).Zone?.root;
  return findEmptyContext()(zone ? () => zone.run(action) : action);
}

/**
 * Node has no public way to leave every store, and the library may be first loaded in a request.
 * But a new `AsyncResource` keeps the stores it inherits under symbols, which can be cleared.
 */
function makeEmptyContext(): Runner {
  const resource = new (nodeModule('async_hooks') as AsyncHooks).AsyncResource('cortado');
  for (const symbol of Object.getOwnPropertySymbols(resource)) {
    if (/^(kResourceStore|context_frame)$/.test(symbol.description ?? '')) {
      Reflect.set(resource, symbol, undefined);
    }
  }
  // It goes on working, and Jest no longer reports it as an open handle.
  resource.emitDestroy();
  const run: Runner = (action) => resource.runInAsyncScope(action);
  // A stand-in for the class throws here, and not when a timer is needed.
  return run(() => run);
}
