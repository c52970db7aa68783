type Watch = readonly [callbacks: Set<() => void>, listener: () => void];

const watches = /* @__PURE__ */ new WeakMap<AbortSignal, Watch>();

/**
 * Calls back when the signal aborts, and returns a function that stops watching. All watchers of
 * a signal share one listener, since Node warns of a leak from the eleventh.
 */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  if (signal.aborted) {
    callback();
    return () => {};
  }
  const [callbacks, listener] = watches.get(signal) ?? watch(signal);
  callbacks.add(callback);
  return () => {
    if (!callbacks.delete(callback) || callbacks.size > 0) return;
    signal.removeEventListener('abort', listener);
    watches.delete(signal);
  };
}

/** Settles as `work` does, unless the signal aborts first: then it rejects, and calls `onLeave`. */
export function unlessAborted<T>(
  work: Promise<T>,
  signal: AbortSignal | undefined,
  onLeave?: () => void,
): Promise<T> {
  if (signal === undefined) return work;
  return new Promise((resolve, reject) => {
    const stopWatching = onAbort(signal, () => {
      reject(signal.reason);
      onLeave?.();
    });
    work.then(
      (value) => {
        stopWatching();
        resolve(value);
      },
      (error) => {
        stopWatching();
        reject(error);
      },
    );
  });
}

function watch(signal: AbortSignal): Watch {
  const callbacks = new Set<() => void>();
  const listener = (): void => {
    for (const callback of callbacks) callback();
  };
  signal.addEventListener('abort', listener, { once: true });
  watches.set(signal, [callbacks, listener]);
  return [callbacks, listener];
}
