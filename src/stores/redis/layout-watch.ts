// Nodes that disagree on `partitions` have separate entries, and do not hear of each other's
// changes. Nothing else would show it.
import { describe } from '../../support/wording.js';
import { StoreUnavailableError } from '../errors.js';
import { repeat } from '../repeat.js';
import type { Keyspace } from './keyspace.js';
import { Partition } from './partition.js';
import { COMPARE_LAYOUTS } from './scripts/upkeep.js';

const INTERVAL = 20_000;
/** A node that has given no sign of life for this long has gone. */
const SPAN = 60_000;

/** Reports each disagreement once. Returns the function that stops it. */
export function watchLayout(name: string, keyspace: Keyspace): () => void {
  const { settings, layout, owner } = keyspace;
  const own = `${settings.partitions ?? ''}`;
  const keys = [layout.commonRoot, `${layout.commonRoot}:partitions`];
  const words = (count: string) => (count === '' ? 'no partitions option' : `partitions: ${count}`);
  let reported: string | undefined;

  async function compare(): Promise<void> {
    await keyspace.coherence.starting;
    if (keyspace.isClosed || !keyspace.coherence.isInTouch) return;
    const other = await new Partition(0, layout.commonRoot, keyspace.link)
      .run<Buffer | null>(COMPARE_LAYOUTS, keys, [own, `${SPAN}`])
      // Whatever is wrong with Redis, others report it.
      .then(
        (reply) => reply?.toString(),
        () => undefined,
      );
    if (other === undefined || other === reported || keyspace.isClosed) return;
    reported = other;
    owner.onError(
      new StoreUnavailableError(
        `Cache ${describe(name)} has ${words(own)} here, and ${words(other)} on a node that ran ` +
          "in the last minute. The two share no entries, and do not see each other's changes.",
      ),
    );
  }

  void compare();
  return repeat(compare, () => INTERVAL);
}
