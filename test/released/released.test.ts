import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { importReleased, releasedUrl } from './index.js';

test('the released build runs in a child process and in this one', async () => {
  const path = mkdtempSync(join(tmpdir(), 'cortado-released-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  const program = `
    import { diskStore } from '${releasedUrl('disk')}';
    import { createCacheManager } from '${releasedUrl('manager')}';
    const cache = createCacheManager().createCache('test', { store: diskStore({ path: '.' }) });
    await cache.set('tea', 1);
    await cache.close();`;
  await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', program], {
    cwd: path,
  });

  const { diskStore } = await importReleased('disk');
  const { createCacheManager } = await importReleased('manager');
  const cache = createCacheManager().createCache('test', { store: diskStore({ path }) });
  expect(await cache.get('tea')).toBe(1);
  await cache.close();
});

test("it is not today's build", () => {
  expect(() => releasedUrl('next')).toThrow('The release has no entry point "next".');
});
