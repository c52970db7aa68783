import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Programs use the built package, and have `open(store)` and `set(cache, id, value)` in scope. */
const PROLOGUE = `
import { diskStore } from 'cortado/disk';
import { redisStore } from 'cortado/redis';
const open = (store) =>
  store.open('test', {
    now: () => 0, wantsRemovals: () => false,
    onInvalidate() {}, onInvalidateTag() {}, onRemoval() {}, onError: console.error,
  });
async function set(cache, id, value, ifVersion) {
  const never = { expiresAt: Infinity, writeExpiresAt: Infinity, keepUntil: Infinity };
  const entry = { key: id, value, tags: ['all'], writtenAt: 0, createdAt: 0, ...never };
  return (await cache.commit([{ id, entry, ifVersion }]))[0];
}
`;

/** Starts a program in a process of its own, under a shell's `ulimit` if one is given. */
export function startProgram(source: string, ulimit?: string): ChildProcessWithoutNullStreams {
  const node = [process.execPath, '--input-type=module', '--eval', PROLOGUE + source];
  const [command, ...args] = ulimit
    ? ['sh', '-c', `ulimit ${ulimit}; exec "$@"`, '-', ...node]
    : node;
  const child = spawn(command, args, { cwd: ROOT });
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}

/** What a program prints. It must end by itself, and without a failure. */
export async function runProgram(source: string, ulimit?: string): Promise<string> {
  const child = startProgram(source, ulimit);
  const [stdout, stderr, [code]] = await Promise.all([
    child.stdout.toArray(),
    child.stderr.toArray(),
    once(child, 'close'),
  ]);
  expect(code, stderr.join('')).toBe(0);
  return stdout.join('').trim();
}
