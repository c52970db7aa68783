// The real build of the released commit, for tests of stored data and of rolling deploys.
// It is checked in, so that it needs neither git's history nor a build. remake.js makes it.
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { brotliDecompressSync } from 'node:zlib';
import { ARCHIVE } from './archive.js';

/** Below the project, where it finds `lmdb`, and in `node_modules`, where Vitest leaves it as it is. */
const CACHE = fileURLToPath(new URL('../node_modules/.cache/cortado-released', import.meta.url));

const folder = unpack();

/** The URL of a released entry point, named as in `cortado/NAME`. Any process can import it. */
export function releasedUrl(entry = 'index') {
  const file = [`${entry}.js`, `${entry}/index.js`]
    .map((path) => join(folder, path))
    .find(existsSync);
  if (!file) throw new Error(`The release has no entry point "${entry}".`);
  return pathToFileURL(file).href;
}

/** A released entry point, such as `'manager'`, `'redis'` or `'disk'`, in this process. */
export const importReleased = (entry) => import(releasedUrl(entry));

function unpack() {
  const archive = readFileSync(ARCHIVE);
  const target = join(CACHE, createHash('sha256').update(archive).digest('hex').slice(0, 16));
  if (existsSync(target)) return target;

  // Test files start together. The rename lets each see the whole folder or none.
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(`${target}-`);
  for (const [path, text] of Object.entries(JSON.parse(brotliDecompressSync(archive)))) {
    mkdirSync(dirname(join(draft, path)), { recursive: true });
    writeFileSync(join(draft, path), text);
  }
  try {
    renameSync(draft, target);
  } catch (error) {
    rmSync(draft, { recursive: true });
    if (!existsSync(target)) throw error;
  }
  return target;
}
