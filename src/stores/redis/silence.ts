// A Cluster client learns of a failover from a redirection, and a master that is dead or frozen
// sends none. `redis` 5 then waits on it for ever, and so do the others if its socket stays open.
import { reasonOf } from '../../support/wording.js';
import { setHostTimer } from '../../time/timer.js';

/** Commands are watched in groups, each of those sent in this span, to spare a timer for each. */
const SPAN = 500;
/** An error from a server starts with its code. */
const ANSWER = /^[A-Z]+ /;

/**
 * Returns a function to pass each command through. It calls `onSilence`, once a span at most, if a
 * command has failed without an answer, or has had none for a span or two.
 */
export function watchForSilence(onSilence: () => void): <T>(command: Promise<T>) => Promise<T> {
  let open: { unanswered: number } | undefined;
  const startGroup = () => {
    const group = { unanswered: 0 };
    setHostTimer(() => {
      open = undefined;
      if (group.unanswered > 0) setHostTimer(() => group.unanswered > 0 && onSilence(), SPAN);
    }, SPAN);
    return group;
  };
  return (command) => {
    open ??= startGroup();
    const group = open;
    group.unanswered++;
    command.then(
      () => group.unanswered--,
      (error) => ANSWER.test(reasonOf(error)) && group.unanswered--,
    );
    return command;
  };
}
