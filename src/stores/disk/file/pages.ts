// Reads LMDB's own pages with ordinary reads. LMDB maps the file, and a look at a page that is past
// its end kills the process with SIGBUS. The offsets are those of the structures in lmdb-js's mdb.c,
// data version 2, on a 64-bit little-endian machine. Any other file is left for LMDB to judge.
import { Buffer } from 'node:buffer';
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { BATCH_SIZE, nextTurn } from '../batches.js';
import { PAGE_SIZE } from '../table.js';

const MAGIC = 0xbeefc0de;
const DATA_VERSION = 2;
const META = {
  magic: 24,
  version: 28,
  pageSize: 48,
  freeRoot: 88,
  mainRoot: 136,
  lastPage: 144,
  transaction: 152,
  end: 160,
};
const PAGE = { flags: 18, nodeTableLength: 20, body: 24 };
const NODE = { flags: 4, keyLength: 6, key: 8 };
const BRANCH_PAGE = 1;
const LEAF_PAGE = 2;
const OVERFLOW_NODE = 1;
const NO_PAGE = 2 ** 64;

/** The file as its last commit left it. */
export interface Header {
  readonly transaction: number;
  /** The first pages of its two trees, but for an empty one. */
  readonly roots: readonly number[];
  readonly pagesAllotted: number;
  readonly pagesPresent: number;
}

export function readHeader(path: string): Header | undefined {
  const file = openSync(path, 'r');
  try {
    const [first, second] = [0, 1].map((page) => read(file, page, META.end));
    const isKnown =
      first.readUInt32LE(META.magic) === MAGIC &&
      first.readUInt16LE(META.version) === DATA_VERSION &&
      first.readUInt32LE(META.pageSize) === PAGE_SIZE;
    if (!isKnown) return undefined;
    const isLater = numberAt(second, META.transaction) > numberAt(first, META.transaction);
    const meta = isLater ? second : first;
    const roots = [META.freeRoot, META.mainRoot].map((offset) => numberAt(meta, offset));
    return {
      transaction: numberAt(meta, META.transaction),
      roots: roots.filter((page) => page !== NO_PAGE),
      pagesAllotted: numberAt(meta, META.lastPage) + 1,
      // Taken last, since a commit writes its header last.
      pagesPresent: Math.floor(fstatSync(file).size / PAGE_SIZE),
    };
  } finally {
    closeSync(file);
  }
}

/**
 * Whether a page that is in use is missing. A whole file can be shorter than its header says, since
 * pages that one transaction takes and frees are never written. Only then are the trees walked.
 */
export async function lacksPages(path: string, header: Header): Promise<boolean> {
  const { roots, pagesAllotted, pagesPresent } = header;
  if (pagesPresent >= pagesAllotted) return false;
  if (pagesPresent < 2) return true;
  const file = openSync(path, 'r');
  try {
    const unvisited = [...roots];
    for (let visits = 1; unvisited.length > 0; visits++) {
      const page = unvisited.pop() as number;
      // More visits than pages would be a loop.
      if (page >= pagesPresent || visits > pagesPresent) return true;
      const links = linksOf(read(file, page, PAGE_SIZE));
      if (!links || links.lastOverflow >= pagesPresent) return true;
      unvisited.push(...links.children);
      if (visits % BATCH_SIZE === 0) await nextTurn();
    }
    return false;
  } finally {
    closeSync(file);
  }
}

/** The pages that a page of a tree leads to, or `undefined` if it is no such page. */
function linksOf(page: Buffer): { children: number[]; lastOverflow: number } | undefined {
  const kind = page.readUInt16LE(PAGE.flags) & (BRANCH_PAGE | LEAF_PAGE);
  if (kind === 0) return undefined;
  const links = { children: [] as number[], lastOverflow: 0 };
  try {
    for (let slot = 0; slot < page.readUInt16LE(PAGE.nodeTableLength); slot += 2) {
      const node = PAGE.body + page.readUInt16LE(PAGE.body + slot);
      if (kind === BRANCH_PAGE) {
        links.children.push(page.readUIntLE(node, 6));
      } else if (page.readUInt16LE(node + NODE.flags) & OVERFLOW_NODE) {
        const first = numberAt(page, node + NODE.key + page.readUInt16LE(node + NODE.keyLength));
        const count = Math.ceil((PAGE.body + page.readUInt32LE(node)) / PAGE_SIZE);
        links.lastOverflow = Math.max(links.lastOverflow, first + count - 1);
      }
    }
  } catch {
    // An offset led out of the page.
    return undefined;
  }
  return links;
}

/** What is past the end of the file reads as zeros. */
function read(file: number, page: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length).fill(0);
  readSync(file, bytes, 0, length, page * PAGE_SIZE);
  return bytes;
}

const numberAt = (bytes: Buffer, offset: number) => Number(bytes.readBigUInt64LE(offset));
