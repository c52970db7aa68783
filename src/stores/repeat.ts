import { setHostTimer } from '../time/timer.js';

/**
 * Runs a task that never rejects again and again, with a pause before each run, so that runs never
 * overlap. Holds no process open. Returns the function that stops it.
 */
export function repeat(task: () => Promise<unknown>, pause: () => number): () => void {
  let stopped = false;
  const run = async () => {
    await task();
    if (!stopped) cancel = setHostTimer(run, pause());
  };
  let cancel = setHostTimer(run, pause());
  return () => {
    stopped = true;
    cancel();
  };
}
