import { type Stats, statSync } from 'node:fs';

/** A release that lays the file out differently gives it another name, and so never meets this. */
export const FILE_NAME = 'cortado-v1.mdb';

export const lockOf = (path: string) => `${path}-lock`;

/** A file, and the length that it is known to have reached. LMDB never shortens one. */
export interface Inode {
  readonly dev: number;
  readonly ino: number;
  readonly size: number;
}

/** The two files that are open. */
export interface FileIdentity {
  readonly path: string;
  readonly data: Inode;
  readonly lock: Inode;
}

export const OUTSIDE_CHANGE = 'OUTSIDE_CHANGE';

/** Says what was done to a file from outside. */
export class OutsideChange extends Error {
  /** Survives the way from the writing thread, as the class does not. */
  readonly code = OUTSIDE_CHANGE;
}

export function statIfAny(path: string): Stats | undefined {
  return statSync(path, { throwIfNoEntry: false });
}

export const inodeOf = ({ dev, ino, size }: Inode): Inode => ({ dev, ino, size });

export function isSameFile(one: Inode | undefined, other: Inode | undefined): boolean {
  return one !== undefined && one.ino === other?.ino && one.dev === other.dev;
}

/** Returns the data file's status, if both files are still in their places and whole. */
export function checkIdentity({ path, data, lock }: FileIdentity): Stats {
  const stats = checkFile(path, data, FILE_NAME);
  checkFile(lockOf(path), lock, lockOf(FILE_NAME));
  return stats;
}

function checkFile(path: string, known: Inode, name: string): Stats {
  const stats = statIfAny(path);
  if (!stats) throw new OutsideChange(`${name} was removed`);
  if (!isSameFile(stats, known)) throw new OutsideChange(`${name} was replaced`);
  if (stats.size < known.size) throw new OutsideChange(`${name} was cut short or overwritten`);
  return stats;
}
