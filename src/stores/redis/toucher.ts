import { Buffer } from 'node:buffer';
import { encodeId } from '../ids.js';
import { AT, writeDeadlines } from '../record-format.js';
import type { StoreId, StoreTouch } from '../store.js';
import { Batcher } from './batcher.js';
import type { Argument } from './driver.js';
import { flag, type Keyspace } from './keyspace.js';
import { DUE, RECORD } from './layout.js';
import type { Partition } from './partition.js';
import { CONFLICT, TOUCH, UNDECLARED } from './scripts/records.js';
import { declareIndexes } from './tag-hints.js';

interface Touch extends StoreTouch {
  readonly encodedId: string;
  /** The record's tags, as far as they are known. */
  readonly tags: string;
}

/** Moves records' deadlines. */
export class Toucher {
  readonly #keyspace: Keyspace;
  readonly #touches: Batcher<Touch>;

  constructor(keyspace: Keyspace) {
    this.#keyspace = keyspace;
    this.#touches = new Batcher(keyspace, async (partition, batch) => {
      for (let rest = batch; rest.length > 0; ) {
        const { count, undeclared } = await this.#send(partition, rest);
        // A version's tags never change, so a second try has them right.
        while (undeclared.length > 0) {
          undeclared.splice(0, (await this.#send(partition, undeclared)).count);
        }
        rest = rest.slice(count);
      }
    });
  }

  async touch(touches: readonly StoreTouch[]): Promise<void> {
    await this.#keyspace.enter();
    const items = touches.map((touch) => {
      const encodedId = encodeId(touch.id);
      return { ...touch, encodedId, tags: this.#keyspace.hints.guess(encodedId) };
    });
    await this.#touches.add(items);
  }

  /** Says how many of the first it dealt with, and which of those had their tags guessed wrongly. */
  async #send(partition: Partition, batch: readonly Touch[]) {
    const keyspace = this.#keyspace;
    const { owner } = keyspace;
    const now = owner.now();
    const keys = [partition.root + DUE];
    const args: Argument[] = [];
    for (const touch of batch) {
      const deadlines = writeDeadlines(Buffer.alloc(AT.writtenAt - AT.expiresAt), 0, touch);
      const lifetime = keyspace.lifetime(touch.keepUntil, now, owner.wantsRemovals());
      keys.push(partition.root + RECORD + touch.encodedId);
      args.push(touch.version, deadlines, lifetime, flag(touch.onlyLater));
    }
    declareIndexes(
      keys,
      partition,
      batch.map(({ tags }) => tags),
    );
    const reply = await keyspace.change(partition, TOUCH, keys, args);

    const undeclared: Touch[] = [];
    const gone: StoreId[] = [];
    const count = reply.length / 2;
    for (const [at, touch] of batch.slice(0, count).entries()) {
      const status = Number(reply[2 * at]);
      if (status === UNDECLARED) undeclared.push({ ...touch, tags: `${reply[2 * at + 1]}` });
      if (status === CONFLICT) gone.push(touch.id);
    }
    // Reads could keep a copy alive for ever, and the load that fills its key is not announced.
    if (gone.length > 0) owner.onInvalidate(gone);
    return { count, undeclared };
  }
}
