import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { KeyTable } from '../../src/simulator/key-table.js';
import { Spool } from '../../src/simulator/spool.js';
import { record } from './helpers.js';

function useTemporaryFolder(path: string) {
  for (const variable of ['TMPDIR', 'TEMP']) vi.stubEnv(variable, path);
  onTestFinished(() => void vi.unstubAllEnvs());
}

test('keys are numbered as a Map would number them', () => {
  const key = fc.oneof(
    fc.maxSafeInteger(),
    fc.constantFrom(0, -0, '\0\0\0\0'),
    fc.string({ unit: 'binary', maxLength: 2 }),
    fc.stringMatching(/^[ab]{0,4}$/),
  );
  fc.assert(
    fc.property(fc.array(key, { size: 'large' }), (keys) => {
      const table = new KeyTable();
      const distinct = [...new Set(keys)];
      expect(keys.map((key) => table.numberOf(key))).toEqual(
        keys.map((key) => distinct.indexOf(key)),
      );
    }),
  );
});

test('keys stay apart when there are enough for their 32-bit hashes to collide', () => {
  const table = new KeyTable();
  const keys = Array.from({ length: 400_000 }, (_, index) => `user/${index * 7919}`);
  for (const key of keys) table.numberOf(key);
  expect(keys.findIndex((key, index) => table.numberOf(key) !== index)).toBe(-1);
});

test('the summary counts each key at its first weight', async () => {
  const { summary } = await record(['a', 'b', 'a'], [10, 20, 5]);
  expect(summary).toMatchObject({
    requests: 3,
    distinctKeys: 2,
    footprint: 30,
    requestedWeight: 35,
  });
});

test('weights too large to add up exactly are refused', async () => {
  await expect(record(['a', 'b'], [2 ** 52, 2 ** 52])).rejects.toThrow('a larger unit');
});

test('a trace too long for memory replays from disk, and leaves no file', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'cortado-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  useTemporaryFolder(folder);
  const keys = Array.from({ length: 100 }, (_, index) => index % 13);
  const weights = keys.map((_, index) => 2 ** 40 + index);

  const recording = await record(keys, weights, new Spool(200));
  for (let pass = 0; pass < 2; pass++) {
    const blocks = [...recording.blocks()];
    expect(blocks.flatMap((block) => [...block.keys])).toEqual(keys);
    expect(blocks.flatMap((block) => [...(block.weights ?? [])])).toEqual(weights);
  }
  recording.close();
  expect(readdirSync(folder)).toEqual([]);
});

test('a temporary folder that cannot be written is named', async () => {
  useTemporaryFolder(join(tmpdir(), 'cortado-no-such-folder'));
  await expect(record([1], undefined, new Spool(0))).rejects.toThrow(
    /cannot keep a long trace in .*cortado-no-such-folder.*no such file or directory/,
  );
});
