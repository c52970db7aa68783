// What `compress` saves and costs, on a disk store. Each cell has a cache with it and one without.
import { randomBytes } from 'node:crypto';
import { existsSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { diskStore } from '../dist/esm/disk.js';
import { median, printTable } from './support/figures.js';

const HTML_BYTES = 2_000_000;
/** Real markup. Generated text would compress as well as its generator chose. */
const HTML_FILE =
  process.env.HTML_FILE ?? join(dirname(process.execPath), '../share/doc/nodejs/api/all.html');
const TURNS_PER_ROUND = 5;
const NEVER = { expiresAt: Infinity, writeExpiresAt: Infinity, keepUntil: Infinity };
const OWNER = {
  now: Date.now,
  wantsRemovals: () => false,
  onInvalidate() {},
  onInvalidateTag() {},
  onRemoval() {},
  onError: console.error,
};

const user = (id) => ({ id, name: `User ${id}`, email: `user${id}@example.com`, roles: ['staff'] });

function cells() {
  const all = {
    'small JSON': { value: user(1), count: 2_000 },
    '100 kB of random bytes': { value: randomBytes(100_000), count: 40 },
  };
  if (!existsSync(HTML_FILE)) {
    console.log(`\nNo ${HTML_FILE}. To measure HTML, set HTML_FILE to a page of 2 MB or more.`);
    return all;
  }
  const page = readFileSync(HTML_FILE);
  const start = Math.max(0, (page.length - HTML_BYTES) >> 1);
  return {
    '2 MB of HTML': { value: page.toString('utf8', start, start + HTML_BYTES), count: 4 },
    ...all,
  };
}

async function microsecondsEach(count, action) {
  const start = performance.now();
  await action();
  return ((performance.now() - start) * 1_000) / count;
}

/** The sizes and times of the two caches, which take turns. */
async function measure(root, { value, count }, turns) {
  const ids = Array.from({ length: count }, (_, id) => id);
  const changes = ids.map((id) => ({
    id,
    entry: { key: id, value, tags: [], writtenAt: 0, createdAt: 0, ...NEVER },
  }));
  const sides = [false, true].map((compress) => {
    const path = mkdtempSync(join(root, 'store-'));
    return {
      path,
      store: diskStore({ path, compress }).open('bench', OWNER),
      writes: [],
      reads: [],
    };
  });
  // The first turn warms up, and gives the size of a file that holds each value once.
  for (let turn = 0; turn <= turns; turn++) {
    for (const side of turn % 2 ? sides : sides.toReversed()) {
      const write = await microsecondsEach(count, async () => {
        const failed = (await side.store.commit(changes)).find(({ error }) => error);
        if (failed) throw failed.error;
      });
      const read = await microsecondsEach(count, () => side.store.read(ids));
      side.bytes ??= statSync(join(side.path, 'cortado-v1.mdb')).size / count;
      if (turn === 0) continue;
      side.writes.push(write);
      side.reads.push(read);
    }
  }
  await Promise.all(sides.map(({ store }) => store.close()));
  return sides.map(({ bytes, writes, reads }) => [bytes, median(writes), median(reads)]);
}

export async function compress({ rounds, cells: wanted }) {
  const root = mkdtempSync(join(tmpdir(), 'cortado-bench-'));
  const rows = [];
  try {
    for (const [name, cell] of Object.entries(cells()).filter(([name]) => wanted.test(name))) {
      const [without, withIt] = await measure(root, cell, rounds * TURNS_PER_ROUND);
      const show = (figure, at) => `${(figure / without[at]).toFixed(2)} (${Math.round(figure)})`;
      rows.push([name, ...withIt.map(show)]);
    }
  } finally {
    rmSync(root, { recursive: true });
  }
  printTable(
    'With compress, as a multiple of without (and each value’s own figure)',
    ['', 'File (bytes)', 'Write (µs)', 'Read (µs)'],
    rows,
  );
}
