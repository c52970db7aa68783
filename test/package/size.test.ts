import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { bundle, PROGRAMS } from '../../bench/size.js';

test('a program that imports createCache takes under 25 KB gzipped', async () => {
  const code = await bundle(PROGRAMS['cortado: createCache']);
  expect(gzipSync(code, { level: 9 }).length).toBeLessThan(25_000);
});

test.each(['dumpedAt', 'A spec has no setting', 'SharedArrayBuffer'])(
  'and none of the optional code that says %s',
  async (text) => {
    expect(String(await bundle(PROGRAMS['cortado: every export']))).toContain(text);
    expect(String(await bundle(PROGRAMS['cortado: createCache']))).not.toContain(text);
  },
);
