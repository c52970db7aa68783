import { describe, expect, test } from 'vitest';
import { createIncrementalCacheHandler } from '../../src/next/index.js';
import { hasRedis } from '../stores/redis-servers.js';
import { folderWith, newName, useRedis } from './support.js';

const PAGE = { kind: 'APP_PAGE' };
const SECRET = 'secret';

/** A build in which every path is prerendered, and has itself as a tag. */
function newSite() {
  const name = newName();
  const context = folderWith({
    '.next/prerender-manifest.json': JSON.stringify({ preview: { previewModeId: SECRET } }),
    'node_modules/next/dist/server/lib/incremental-cache/file-system-cache.js': `
      exports.default = class {
        get = async (path) => ({
          lastModified: Date.now(),
          value: { kind: 'APP_PAGE', html: 'built', headers: { 'x-next-cache-tags': path } },
        });
      };`,
  });
  const start = (options) => {
    const Handler = createIncrementalCacheHandler({ name, ...options });
    const request = (_requestHeaders = {}) => new Handler({ ...context, _requestHeaders });
    /** The cached page, or else `html`, which is stored. */
    const read = async (path, html = 'rendered') => {
      const handler = request();
      const found = await handler.get(path, PAGE);
      if (found === null) await handler.set(path, { ...PAGE, html });
      return found?.value.html ?? html;
    };
    return { request, read };
  };
  return { name, start };
}

test("the build's copy does not take the place of a render that memory could not keep", async () => {
  const { request, read } = newSite().start({ maximumBytes: 10_000 });
  const refresh = request();
  expect((await refresh.get('/', PAGE)).value.html).toBe('built');
  await refresh.set('/', { ...PAGE, html: 'large'.repeat(10_000) });
  expect([await read('/'), await read('/other')]).toEqual(['rendered', 'built']);
});

describe.skipIf(!hasRedis)('on Redis', () => {
  const redis = useRedis();
  const evict = async (pattern) => {
    expect(await redis.server.cli('DEL', await redis.server.cli('KEYS', pattern))).toBe('1');
  };

  test('a page that res.revalidate() took down stays down after an eviction', async () => {
    const { name, start } = newSite();
    const onDemand = start({ store: redis.store() }).request({ 'x-prerender-revalidate': SECRET });
    // With `unstable_onlyGenerated`, Next.js goes on only if it finds the page.
    expect((await onDemand.get('/', PAGE)).value.html).toBe('built');
    await onDemand.set('/', null);
    await evict(`*{${name}:responses:*:r:*`);
    expect(await start({ store: redis.store() }).read('/')).toBe('rendered');
  });

  test.each([0, 200])('a lost log is told to new instances, with %i more tags', async (count) => {
    const { name, start } = newSite();
    const witness = start({ store: redis.store() });
    const others = Array.from({ length: count }, (_, at) => `other-${at}`);
    await witness.request().revalidateTag('/outdated');
    await witness.request().revalidateTag(others);
    await evict(`*{${name}:tags:*:r:*head*`);
    await witness.request().revalidateTag('/after');
    // This waits for all that is being sent.
    await witness.request().revalidateTag('/last');
    const late = start({ store: redis.store() });
    expect([await late.read('/outdated'), await late.read('/kept')]).toEqual(['rendered', 'built']);
  });
});
