import { fork } from 'node:child_process';
import { expect, onTestFinished, test, vi } from 'vitest';
import { HOST, hasRedis, startRedis } from '../../stores/redis-servers.js';

const NODES = ['a', 'b', 'c', 'd'];
const KEYS = ['shared', ...NODES];
const settings = { timeout: 300, maximumStaleness: 400 };

test.skipIf(!hasRedis)('four processes go through a gap, a freeze and a kill', async () => {
  // With every write flushed, the data outlasts the kill, and so must every increment.
  const server = await startRedis(['--appendonly', 'yes', '--appendfsync', 'always']);
  onTestFinished(() => server.stop());
  const calls = [];
  for (const own of NODES) {
    const args = JSON.stringify({ host: HOST, port: server.port, own, keys: KEYS, settings });
    const child = fork(new URL('./busy-node.js', import.meta.url), [args], { execArgv: [] });
    child.on('message', (call) => calls.push(call));
    onTestFinished(() => void child.kill('SIGKILL'));
  }

  /** Waits until each process has ended this many more such calls on each key: none hangs. */
  async function progress(count, outcome) {
    const start = calls.length;
    await vi.waitFor(
      () => {
        const recent = calls.slice(start);
        for (const own of NODES) {
          const done = (kind, key, matches) =>
            recent.filter((c) => c.own === own && c.kind === kind && c.key === key && matches(c));
          for (const key of ['shared', own]) {
            const increments = done('increment', key, (call) => outcome in call);
            expect(increments.length).toBeGreaterThanOrEqual(count);
          }
          for (const key of KEYS) expect(done('get', key, Boolean).length).toBeGreaterThan(0);
        }
      },
      { timeout: 30_000, interval: 100 },
    );
  }

  await progress(15, 'value');
  await server.cli('CLIENT', 'KILL', 'TYPE', 'pubsub');
  await progress(15, 'value');
  server.freeze();
  await progress(40, 'error');
  server.thaw();
  await progress(15, 'value');
  await server.kill();
  await progress(40, 'error');
  await server.restart();
  await progress(15, 'value');

  const failed = calls.filter((call) => 'error' in call);
  expect(new Set(failed.map(({ kind, error }) => `${kind} ${error}`))).toEqual(
    new Set(['increment StoreUnavailableError']),
  );
  for (const key of KEYS) {
    const ofKind = (kind) => calls.filter((call) => call.key === key && call.kind === kind);
    const acknowledged = ofKind('increment').filter((call) => 'value' in call);
    const highestBy = (time) =>
      Math.max(0, ...acknowledged.filter(({ endedAt }) => endedAt < time).map((c) => c.value));

    // A lost increment would show as two that gave the same number, or as a step back.
    expect(new Set(acknowledged.map(({ value }) => value)).size).toBe(acknowledged.length);
    expect(acknowledged.filter((call) => call.value <= highestBy(call.startedAt))).toEqual([]);

    const promised = ofKind('get').filter(({ wasCutOff }) => !wasCutOff);
    const isStale = ({ own, value = 0, startedAt }) =>
      value < highestBy(own === key ? startedAt : startedAt - settings.maximumStaleness);
    expect(promised.length).toBeGreaterThan(50);
    expect(promised.filter(isStale)).toEqual([]);
  }
});
