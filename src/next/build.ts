// What `next build` left on disk: the build's name, and the pages that it prerendered.

import { ifSupported, nodeModule } from '../support/host-apis.js';
import { warn } from '../support/warn.js';
import type { GetContext, HandlerContext, IncrementalEntry } from './contracts.js';

const READER = 'next/dist/server/lib/incremental-cache/file-system-cache.js';

type Reader = { get(key: string, context: GetContext): Promise<IncrementalEntry | null> };

export interface Build {
  /** Differs between builds, and is the same on every instance of one. */
  readonly id: string;
  /** When it began to prerender. */
  readonly time: number;
  /** What the header of a true `res.revalidate()` holds. */
  readonly revalidationSecret: string | undefined;
  readonly pages: Reader;
}

/** Throws if `serverDistDir` is not part of a finished build. */
export function readBuild({ fs: nextFs, serverDistDir }: HandlerContext): Build {
  const fs = nodeModule<typeof import('node:fs')>('fs');
  const path = nodeModule<typeof import('node:path')>('path');
  const modules = nodeModule<typeof import('node:module')>('module');
  if (!fs || !path || !modules) throw new Error('cortado/next needs Node 20.16 or later.');

  const file = (name: string) => path.resolve(serverDistDir as string, '..', name);
  const read = (name: string) => fs.readFileSync(file(name), 'utf8');
  const readJson = (name: string) => (fs.existsSync(file(name)) ? JSON.parse(read(name)) : {});
  // With a `deploymentId`, every build has the same BUILD_ID.
  const { config } = readJson('required-server-files.json');
  const deployment = config?.deploymentId || process.env.NEXT_DEPLOYMENT_ID;

  const load = modules.createRequire(file('BUILD_ID'));
  warnOfOldRelease(ifSupported(() => load('next/package.json').version));

  // The files' layout is Next.js's own and changes, so its own reader is used, without its memory.
  let reader: Reader | undefined;
  const openReader = (): Reader => {
    const { default: FileSystemCache } = load(READER);
    return new FileSystemCache({
      fs: nextFs,
      serverDistDir,
      flushToDisk: false,
      revalidatedTags: [],
    });
  };
  return {
    id: read('BUILD_ID').trim() + (deployment ? `:${deployment}` : ''),
    // The clock of the machine that built it may be ahead.
    time: Math.min(fs.statSync(file('BUILD_ID')).mtimeMs, performance.timeOrigin),
    revalidationSecret: readJson('prerender-manifest.json').preview?.previewModeId,
    pages: {
      get(key, context) {
        reader ??= openReader();
        return reader.get(key, context);
      },
    },
  };
}

/** Before 16.4, Next.js ignores the lifetimes that a handler gives with a page. */
function warnOfOldRelease(version: string | undefined): void {
  if (version === undefined) return;
  const [major, minor] = version.split('.').map(Number);
  if (major < 16 || (major === 16 && minor < 4)) {
    warn(`cortado/next needs Next.js 16.4 or later. On ${version}, pages may miss revalidations.`);
  }
}
