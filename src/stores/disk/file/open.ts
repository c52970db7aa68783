import { randomBytes, randomUUID } from 'node:crypto';
import { closeSync, openSync, rmSync, type Stats, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cutShort, FileLostError } from '../failures.js';
import { type Lmdb, openTable, PAGE_SIZE, type Table } from '../table.js';
import { FileGuard } from './guard.js';
import { FILE_NAME, inodeOf, isSameFile, lockOf, statIfAny } from './identity.js';
import { lacksPages, readHeader } from './pages.js';

/** More than LMDB's lock file and its first pages take. */
const ROOM_TO_BEGIN = 16 * PAGE_SIZE;
/** The time for another process to get on with a file that it has only just begun. */
const TIME_TO_BEGIN = 50;
/** The time for another copy of this package in the process to let go of a lost file. */
const TIME_TO_NOTICE = 100;
const MOST_ATTEMPTS = 5;

export interface OpenFile {
  readonly table: Table;
  readonly guard: FileGuard;
}

/** The state in which each file was last found cut short, which spares every call the search. */
const knownShort = new Map<string, string>();

/** Opens a folder's file, or makes it. One that LMDB would crash on is refused, and left alone. */
export async function openFile(lmdb: Lmdb, folder: string): Promise<OpenFile> {
  const path = join(folder, FILE_NAME);
  for (let attempt = 1; ; attempt++) {
    await checkLength(folder, path);
    const before = [path, lockOf(path)].map(statIfAny);
    if (!before.every((stats) => stats?.size)) checkRoom(path);
    const table = openTable(lmdb, path);
    try {
      return { table, guard: guardOf(table, folder, path, before) };
    } catch (error) {
      await table.close();
      if (!(error instanceof FileLostError) || attempt === MOST_ATTEMPTS) throw error;
      if (attempt > 1) await sleep(TIME_TO_NOTICE);
    }
  }
}

/** Which files LMDB opened is known only if the same were there before. So new ones take two tries. */
function guardOf(
  table: Table,
  folder: string,
  path: string,
  before: (Stats | undefined)[],
): FileGuard {
  const [data, lock] = [path, lockOf(path)].map(statIfAny);
  if (!data || !lock || !isSameFile(data, before[0]) || !isSameFile(lock, before[1])) {
    throw new FileLostError(folder, `${FILE_NAME} was replaced`);
  }
  const guard = new FileGuard(table, { path, data: inodeOf(data), lock: inodeOf(lock) });
  guard.check();
  return guard;
}

async function checkLength(folder: string, path: string): Promise<void> {
  let stats = statIfAny(path);
  if (stats && stats.size < 2 * PAGE_SIZE && knownShort.get(path) !== stateOf(stats)) {
    await sleep(TIME_TO_BEGIN);
    stats = statIfAny(path);
  }
  if (!stats) return;
  if (knownShort.get(path) === stateOf(stats)) throw cutShort(folder, stats.size);
  knownShort.delete(path);
  const header = readHeader(path);
  if (!header || !(await lacksPages(path, header))) return;
  // A process that is committing to the file reuses pages, which misleads the search.
  if (readHeader(path)?.transaction !== header.transaction) return;
  knownShort.set(path, stateOf(stats));
  throw cutShort(folder, stats.size);
}

const stateOf = ({ ino, size, ctimeMs }: Stats) => `${ino} ${size} ${ctimeMs}`;

/**
 * LMDB maps a new lock file before the disk has set room aside for it. If there is none, the first
 * write to it ends the process with SIGBUS, where an ordinary write gives an error.
 */
function checkRoom(path: string): void {
  const probe = `${path}-${randomUUID()}`;
  const file = openSync(probe, 'wx');
  try {
    // Zeros would take no room on a file system that compresses.
    writeFileSync(file, randomBytes(ROOM_TO_BEGIN));
  } finally {
    closeSync(file);
    rmSync(probe, { force: true });
  }
}
