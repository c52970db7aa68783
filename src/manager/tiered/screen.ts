// `valueType` for what comes from a store, which another version of the program may have written.
import type { CommitResult, StoreConnection, StoreRecord } from '../../stores/store.js';
import type { Guard } from '../guard.js';

/**
 * A record that is refused loses its value and expires, so that it is a miss and no fallback. It
 * keeps its version, so that a load or a conditional change can replace it.
 */
export async function screen<K, V, Found extends StoreRecord | undefined>(
  guard: Guard<K, V>,
  record: Found,
): Promise<Found> {
  if (!record || (await guard.admits(record.value as V))) return record;
  return { ...record, value: undefined, expiresAt: -Infinity, keepUntil: -Infinity };
}

export function screenAll<K, V, Found extends StoreRecord | undefined>(
  guard: Guard<K, V>,
  records: readonly Found[],
): Promise<Found[]> {
  return Promise.all(records.map((record) => screen(guard, record)));
}

/** The connection, with every record that it gives screened. */
export function screened<K, V>(connection: StoreConnection, guard: Guard<K, V>): StoreConnection {
  const all = <Found extends StoreRecord | undefined>(records: readonly Found[]) =>
    screenAll(guard, records);

  async function screenResult(result: CommitResult): Promise<CommitResult> {
    if (result.status === 'failed') return result;
    if (result.status === 'conflict')
      return { ...result, current: await screen(guard, result.current) };
    if ((await screen(guard, result.previous)) === result.previous) return result;
    return { ...result, previous: undefined, previousExpiresAt: undefined };
  }

  const members: Partial<StoreConnection> = {
    read: (ids) => connection.read(ids).then(all),
    commit: async (changes) => Promise.all((await connection.commit(changes)).map(screenResult)),
    async lease(...request) {
      const result = await connection.lease(...request);
      if (result.status !== 'changed') return result;
      return { ...result, current: await screen(guard, result.current) };
    },
    async deleteByTag(tag, onDeleted, options) {
      let passedOn: Promise<void> | undefined;
      const passOn = (records: readonly StoreRecord[]) => {
        passedOn = Promise.all([all(records), passedOn]).then(([batch]) => onDeleted(batch));
        return passedOn;
      };
      await connection.deleteByTag(tag, passOn, options).finally(() => passedOn);
    },
    async *scan(tag, options) {
      for await (const page of connection.scan(tag, options)) yield all(page);
    },
  };
  const { preload } = connection;
  if (preload) members.preload = (limit) => preload.call(connection, limit).then(all);
  for (const name of PASSED_THROUGH)
    Object.assign(members, { [name]: connection[name]?.bind(connection) });
  return members as StoreConnection;
}

const PASSED_THROUGH = [
  'isCoherent',
  'isAvailable',
  'check',
  'touch',
  'expire',
  'expireByTag',
  'clear',
  'sweep',
  'markHot',
  'close',
] as const;
